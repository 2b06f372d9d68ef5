"""The FIX 4.2 door.

The session layer (`wire`, `dictionary`, `session`, `outbox`, `connection`) does no I/O and knows nothing
of orders. `entry` turns requests into the engine's commands, and its events into reports. `door` and
`visit` join the two to sockets and to the `store`, and let nothing out before it is committed.
"""

"""The FIX 4.2 acceptor.

The session layer (`wire`, `dictionary`, `session`, `outbox`, `connection`) does no I/O and knows nothing
of orders. `entry` turns requests into the engine's commands, and its events into reports. `acceptor` and
`client_socket` join the two to sockets and to the `store`, and let nothing out before it is committed.
"""

"""How an account is doing: its round trips, and the statistics of them.

`round_trips`, `risk` and `statistics` do no I/O. `journal.Journal` fetches what they need.
"""

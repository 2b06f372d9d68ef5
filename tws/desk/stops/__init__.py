"""Stops and linked orders, which the client holds. No I/O, and no clock."""

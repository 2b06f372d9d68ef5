"""The vocabulary that the engine and its clients share. No I/O, and no clock."""

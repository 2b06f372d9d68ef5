"""A table of bars from any publisher: what its header means, its cells, and its rows."""

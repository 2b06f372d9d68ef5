"""The `tws` command: the one place that puts a client and an engine together."""

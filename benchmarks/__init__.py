"""Measures tws beside its peers: `python -m benchmarks [NAME] [--json]`."""

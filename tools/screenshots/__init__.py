"""Pictures of the real workstation, from a seeded run: `python -m tools.screenshots`."""

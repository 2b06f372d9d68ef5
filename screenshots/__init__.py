"""Pictures of the real workstation, from a seeded run: `python -m screenshots`."""

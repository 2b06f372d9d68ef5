"""Users' files: one tolerant reader, and what is read with it."""

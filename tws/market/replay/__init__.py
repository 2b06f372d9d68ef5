"""Replay: a reader for each format of recording, and the source that plays their ticks into the market."""

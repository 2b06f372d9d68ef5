"""Quotes, ticks, bars and contract details."""

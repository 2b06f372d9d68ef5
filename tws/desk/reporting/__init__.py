"""Answers to queries, and records and events in words."""

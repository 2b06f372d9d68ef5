"""The client core behind the screen, scripts and the gateway."""

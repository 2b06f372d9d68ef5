"""The workstation's screen."""

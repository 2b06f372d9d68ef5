"""The actions that work from any pane."""

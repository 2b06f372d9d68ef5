"""The panes: each draws one part of the screen, and answers the actions that make sense in it."""

"""The panes. Each is a widget that is given the state it shows, and posts messages to act."""

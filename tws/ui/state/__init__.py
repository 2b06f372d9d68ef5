"""What the screen shows, kept up to date from the desk's events. Nothing here is a widget."""

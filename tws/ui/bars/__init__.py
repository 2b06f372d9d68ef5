"""The strips above and below the panes."""

"""The modal screens that open over the panes."""

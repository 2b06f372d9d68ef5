"""The workstation's screen.

`Station` is what the panes share. A pane draws itself as lines of styled spans, and `Workstation` sends each
key to one of the `ACTIONS`, at once and in order, so that nothing typed ahead goes astray. Only `app` and
`canvas` know of Textual: they feed it keys and clicks, and repaint the rows that changed.
"""

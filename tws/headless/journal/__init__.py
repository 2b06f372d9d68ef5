"""What `tws journal` writes: tables, JSON, CSV and a web page."""

"""Numbers, sentences and styled text, as the screen writes them."""

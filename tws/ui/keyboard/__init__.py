"""From the terminal to a widget: decoding keys, keeping them in order, and telling words from keys."""

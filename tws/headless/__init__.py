"""Running the desk with no screen."""

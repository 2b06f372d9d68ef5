"""What the user can choose and the screen remembers: keys, settings, themes and layouts."""

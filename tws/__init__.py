"""A paper-trading workstation for the terminal, with its own matching engine."""

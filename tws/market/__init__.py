"""What animates the market: the simulated crowd, or a recording."""

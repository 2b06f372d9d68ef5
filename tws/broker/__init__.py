"""Between an account and the venues: checks, routing, positions and market data."""

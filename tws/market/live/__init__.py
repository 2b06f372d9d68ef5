"""Real market data from a provider: past days as recordings, and the live market as a source."""

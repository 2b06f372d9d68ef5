"""Orders as Interactive Brokers describes them, in its API and in its BasketTrader files."""

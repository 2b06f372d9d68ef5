"""The link to the engine: requests, replies and subscriptions."""

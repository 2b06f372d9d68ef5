"""The fill models: how recorded sales and quotes reach the orders that rest on our own venues."""

"""Positions, account values, and profit and loss."""

"""Alpaca's market data. Nothing here knows the address of its trading service."""

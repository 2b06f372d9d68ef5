"""Requests that take more than one step: baskets, flattening, relative prices and precautions."""

"""Placing, changing and cancelling orders, and telling clients what becomes of them."""

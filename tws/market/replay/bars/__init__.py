"""Bars: reading them, settling their times, and playing each as a path of sales and quotes."""

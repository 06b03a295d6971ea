"""Cores for I/Q imbalance."""

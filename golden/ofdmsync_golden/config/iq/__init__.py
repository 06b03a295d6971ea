"""Configs of the cores for I/Q imbalance."""

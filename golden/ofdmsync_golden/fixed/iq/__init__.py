"""Bit-true models of the cores for I/Q imbalance."""

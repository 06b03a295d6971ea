"""Bit-true models of the cores for the channel."""

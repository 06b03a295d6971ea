"""Bit-true models of the receiver."""

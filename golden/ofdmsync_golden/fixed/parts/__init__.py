"""Bit-true models of the shared parts, as plain vectorised functions."""

"""Bit-true models of the cores for detection and timing."""

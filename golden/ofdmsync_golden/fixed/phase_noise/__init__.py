"""Bit-true models of the cores for phase noise."""

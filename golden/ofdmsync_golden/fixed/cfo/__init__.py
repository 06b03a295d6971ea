"""Bit-true models of the cores for carrier offset."""

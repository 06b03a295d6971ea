"""Bit-true models of the cores that estimate or remove phase noise."""

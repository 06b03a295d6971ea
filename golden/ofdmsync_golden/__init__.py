"""Floating-point and bit-true models. No Amaranth, no files, no printing."""

"""Bit-true models of the kernels."""

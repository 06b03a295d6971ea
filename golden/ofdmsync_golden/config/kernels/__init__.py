"""Configs of the kernels."""

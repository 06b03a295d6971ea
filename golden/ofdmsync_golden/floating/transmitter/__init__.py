"""Transmitters in floating point."""

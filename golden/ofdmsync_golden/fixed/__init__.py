"""Bit-true models: integers only, no clock."""

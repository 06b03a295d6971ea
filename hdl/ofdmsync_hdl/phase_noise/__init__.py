"""Cores for phase noise."""

"""Cores for the channel."""

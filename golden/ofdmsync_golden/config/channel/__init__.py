"""Configs of the cores for the channel."""

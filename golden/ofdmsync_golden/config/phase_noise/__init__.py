"""Configs of the cores for phase noise."""

"""Configs of the cores for detection and timing."""

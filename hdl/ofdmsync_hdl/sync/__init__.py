"""Cores for detection and timing."""

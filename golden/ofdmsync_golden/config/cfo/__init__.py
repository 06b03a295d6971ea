"""Configs of the cores for carrier offset."""

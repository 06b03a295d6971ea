"""Cores for carrier offset."""

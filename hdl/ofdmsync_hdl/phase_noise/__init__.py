"""Cores that estimate or remove phase noise."""

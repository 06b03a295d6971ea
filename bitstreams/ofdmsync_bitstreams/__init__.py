"""Synthesis, place and route, boards and export."""

"""The modem in floating point."""

"""The modem, bit for bit."""

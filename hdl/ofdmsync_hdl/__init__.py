"""The cores in Amaranth."""

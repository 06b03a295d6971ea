"""The receiver in floating point: from samples to equalised carriers."""

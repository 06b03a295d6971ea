"""The receiver: from samples to equalised carriers."""

"""The bit-true `stream-rx`. Each stage takes one symbol at a time."""

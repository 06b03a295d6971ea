"""The carrier offset from the cyclic prefix: with known timing, and from a raw stream."""

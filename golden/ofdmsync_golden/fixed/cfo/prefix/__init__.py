"""The bit-true blind prefix estimator."""

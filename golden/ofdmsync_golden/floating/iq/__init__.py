"""Float estimators and bounds for I/Q imbalance."""

"""Float estimators and bounds for the channel."""

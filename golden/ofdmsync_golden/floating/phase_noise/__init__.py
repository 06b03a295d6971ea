"""Float estimators and bounds for phase noise."""

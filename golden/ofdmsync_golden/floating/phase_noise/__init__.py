"""Float estimators and bounds for phase noise and the common phase error."""

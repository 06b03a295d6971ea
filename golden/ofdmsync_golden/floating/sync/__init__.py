"""Float estimators and bounds for detection and timing."""

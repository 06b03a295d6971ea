"""Float estimators and bounds for carrier offset."""

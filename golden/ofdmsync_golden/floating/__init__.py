"""The methods as published, in floating point, with their bounds."""

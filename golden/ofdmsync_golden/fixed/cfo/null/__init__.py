"""The bit-true `cfo-null`."""

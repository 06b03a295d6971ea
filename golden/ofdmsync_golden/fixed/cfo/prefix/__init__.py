"""The bit-true `cfo-prefix`."""

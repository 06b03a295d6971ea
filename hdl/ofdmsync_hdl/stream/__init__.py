"""`stream-rx`, the receiver for links with no preamble, and its stages."""

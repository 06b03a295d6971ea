"""Links with no preamble: the host's work around `stream-rx` for `rx`, and `analyze`."""

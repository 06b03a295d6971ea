"""What `rx` does on a link with no preamble: the host's work around the core `stream-rx`."""

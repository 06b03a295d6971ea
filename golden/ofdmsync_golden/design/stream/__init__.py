"""What `stream-rx` needs to know of a continuous link, worked out from its pilots."""

"""The packets of a link that has a `[frame]`."""

"""What the host does for LTE, around `stream-rx`: the cell search, and reading the MIB."""

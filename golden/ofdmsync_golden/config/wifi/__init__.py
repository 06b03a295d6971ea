"""The facts of IEEE 802.11a/g/n, and the configs of its receiver."""

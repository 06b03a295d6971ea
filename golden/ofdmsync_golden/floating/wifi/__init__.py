"""IEEE 802.11a/g/n: the transmitter, and the receiver in floating point."""

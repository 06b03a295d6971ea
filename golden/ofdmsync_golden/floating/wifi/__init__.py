"""IEEE 802.11a/g/n/ac: the transmitter, and the receiver in floating point."""

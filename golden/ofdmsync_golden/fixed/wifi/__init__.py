"""The bit-true model of the 802.11 receiver."""

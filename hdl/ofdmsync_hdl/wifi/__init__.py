"""The 802.11 receiver."""

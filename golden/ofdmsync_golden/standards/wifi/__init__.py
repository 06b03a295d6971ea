"""IEEE 802.11: its rates and fields, and how a packet is built from them."""

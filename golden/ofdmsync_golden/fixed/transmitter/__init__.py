"""The stages that every transmitter has, bit for bit."""

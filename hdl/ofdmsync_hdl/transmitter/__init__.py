"""The stages that every transmitter has."""

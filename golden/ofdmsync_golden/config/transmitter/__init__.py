"""The configs of the stages that every transmitter has."""

"""The modem: a frame controller for each of the shared chains."""

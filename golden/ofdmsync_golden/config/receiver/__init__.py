"""The configs of the receiver: its options, symbol formats, tracking loops and schedule."""

"""The files that carry a design into other people's projects."""

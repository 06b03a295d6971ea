"""The commands, each a typed function whose result is the command's JSON."""

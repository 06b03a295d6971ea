"""The board top whose ports a host drives over the serial port, and that host's side."""

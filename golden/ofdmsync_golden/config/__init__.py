"""Each core's parameters, widths, tables and ports: all that model and RTL share."""

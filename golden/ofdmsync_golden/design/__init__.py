"""Coefficients and tables, from a link and the statistics that a core is told to assume."""

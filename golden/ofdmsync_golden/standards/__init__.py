"""The facts of the standards, and the links that have a name."""

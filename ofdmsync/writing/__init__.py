"""Writing results: whole or not at all, and never over an input or a user's own file."""

"""The search for the smallest config within a loss budget."""

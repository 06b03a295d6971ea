"""Reference scenarios: trials, float methods, bounds and scores."""

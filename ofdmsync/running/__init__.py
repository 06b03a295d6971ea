"""Between a user's arrays in physical units and the words of a core's ports."""

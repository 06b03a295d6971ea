"""Running a core: from arrays and recordings to its words, and the hardware that takes them."""

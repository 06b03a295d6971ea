"""The board top: stored vectors run through a design and are compared on the chip."""

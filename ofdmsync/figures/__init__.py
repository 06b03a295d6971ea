"""The figures of the five sources, each drawn again by one command."""

FULL_SCALE = 8
"""No fade of a signal of unit mean power clips at this."""

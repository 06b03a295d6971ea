"""Text captures: CSV and its relatives, from programs, oscilloscopes and logic analysers."""

from ofdmsync.captures.text.reader import read_text
from ofdmsync.captures.text.rows import is_text

__all__ = ["is_text", "read_text"]

"""Text captures: CSV and its relatives, from programs, oscilloscopes and logic analysers."""

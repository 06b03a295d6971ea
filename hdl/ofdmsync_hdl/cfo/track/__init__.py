"""`cfo-track`: a frequency-locked loop on the continuous pilots."""

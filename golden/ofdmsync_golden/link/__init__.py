"""Links, waveforms, channels and impairments."""

"""The config of estimates that start from a guess of the timing, while the search still runs."""

from dataclasses import dataclass

CHECK_CLOCKS = 8
"""From the end of the search or of the first estimates to the start of the second ones."""


@dataclass(frozen=True, kw_only=True)
class SpeculationConfig:
    """Every figure is a start of the known symbol, in samples after the detector's peak.

    With `drops_early`, a burst under 0 dB of SNR is dropped if it starts before `tolerated`. That
    is where the HT-LTF of 802.11n lies, which matches in part and has a little coherence by chance.
    """

    guess: int
    tolerated: range
    """If the search finds one of these, the estimates stand. Otherwise they are made again."""
    latest: int
    """The second estimates assume no later start, since its samples may not have come yet."""
    drops_early: bool

"""One symbol of a continuous signal, as a receiver gives it."""

from typing import NamedTuple

from ofdmsync_golden.arrays import Complex, Real

Guess = tuple[float, float]
"""A `sample` of any symbol near the recording's start, and a `cfo`, as a `StreamSymbol` has them.

It stands in for what the prefix shows, so only the fraction of `cfo` counts.
"""


class StreamSymbol(NamedTuple):
    """Arrays run over the link's active carriers, pilots too, from the lowest."""

    sample: float
    """Where its prefix ends in the recording, on a path that has delay 0 in `channel`."""
    place: int
    """Its number in the frame of pilots and prefixes."""
    follows: bool
    """The symbol before it was given too."""
    cfo: float
    """The whole carrier offset, in spacings."""
    sfo: float
    """The sampling offset in ppm, with the sign of `shift_sampling`."""
    received: Complex
    """[carrier]: the unitary DFT of samples with full scale 1, less offsets and common phase."""
    channel: Complex
    """[transmit antenna, carrier], on the scale of `received`."""
    carriers: Complex
    """[carrier]: `received` over the first antenna's channel."""
    weights: Real
    """[carrier]: that channel's power, relative to its mean."""
    middle: float = 0
    """The delay, in samples, about which the channel's paths lie."""
    aligned: Complex | None = None
    """[time], if asked for: resampled and without the offset, from one window's end to its own."""

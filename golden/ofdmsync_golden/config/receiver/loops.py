"""The two loops that the pilots drive: the common phase, and the timing that tilts it.

Each follows a position and its rate, with the gains of a Kalman filter: high at a burst's start
and at a high SNR, and lower wherever earlier symbols know better than this one's pilots.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS

ROUNDS = 64
"""Symbols after which the gains stay as they are."""

ERROR_BITS = 13
"""Of what one symbol's pilots measure: ±1/2 turn of phase, or ±1 sample of timing."""
GAIN_POINT = 16
SLIP_QUARTERS = 3
"""The FFT window moves by a sample once the symbols are this many quarters of one off."""
PILOT_WEIGHT_BITS = 3
"""A pilot weighs the power of its gain, as one of eight powers of two."""


@dataclass(frozen=True, eq=False)
class TrackingLoop:
    """The rate is in positions over the length of an FFT, with the position's binary point."""

    gains: Real
    """As [SNR class, round, (position, rate)]."""
    error_point: int
    position_bits: int
    """It wraps."""
    rate_bits: int
    """It saturates."""

    @property
    def point(self) -> int:
        return self.error_point + GAIN_POINT

    @property
    def rate_shift(self) -> int:
        """The rate's low bits, which a multiplier has no room for."""
        return self.rate_bits - MULTIPLIER_BITS

    @cached_property
    def codes(self) -> Ints:
        return np.rint(self.gains * 2**GAIN_POINT).astype(np.int64)


def phase_loop(gains: Real) -> TrackingLoop:
    """In turns. The rate is an offset within ±1/4 subcarrier spacing."""
    point = ERROR_BITS + GAIN_POINT
    return TrackingLoop(gains, ERROR_BITS, position_bits=point, rate_bits=point - 1)


def timing_loop(gains: Real, size_bits: int) -> TrackingLoop:
    """In samples by which the symbols come early, within ±4. The rate reaches ±488 ppm."""
    point = ERROR_BITS - 1 + GAIN_POINT
    rate_bits = min(point + size_bits - 10, point)
    return TrackingLoop(gains, ERROR_BITS - 1, position_bits=point + 3, rate_bits=rate_bits)

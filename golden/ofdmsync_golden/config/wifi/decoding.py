"""Word lengths and tables between equalised carriers and decoded bits."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.receiver.frame import GRADES_DB
from ofdmsync_golden.parameters import Parameters, tunable
from ofdmsync_golden.standards.wifi.phy import HEADER_MODE, MODES, Mode

AXIS_LANES = 3
LANES = 2 * AXIS_LANES
"""The soft bits of a carrier: those of I, then those of Q, whatever the modulation."""
ERASED = LANES
"""The lane of a punctured bit."""
LANE_BITS = 3

GUARD_BITS = 2
"""Kept below a soft bit's LSB until it is rounded."""
BOUNDARY_POINT = 7
BOUNDARIES = {4: 81, 6: 79}
"""By bits of a carrier: where an axis's second bit changes, 2/√10 and 4/√42, in 128ths."""
GAIN_SHIFTS = {1: 0, 2: 1, 4: 2, 6: 3}
"""By bits of a carrier: they bring the nearest points of all modulations to about one level."""
WEIGHT_BITS, WEIGHT_POINT = 15, 9
"""Of a carrier's power, once it is shifted for the modulation and the noise. It saturates."""

REPEAT_FLIPS = 6
"""A symbol repeats the one before if no more of its 48 signs differ."""

TRACE_ROWS = 4
"""Steps that a traceback takes in one clock."""
_TRACE_OVERHEAD = 3
_PIPELINE_CLOCKS = 40
_FREE_DISTANCE = 10
_PLAIN_SNRS_DB = {1: 0, 2: 5, 4: 11, 6: 17}
"""By bits of a carrier: up to this SNR, a soft bit's LSB is a log-likelihood ratio of about 1/2."""
_MOST_NOISE_SHIFT = 3
"""The preamble does not show all that disturbs the data, so the SNR is believed only so far."""


@dataclass(frozen=True, kw_only=True)
class Decoding(Parameters):
    metric_bits: int = tunable(
        9, "bits of a path metric; they set the range of a soft bit", low=7, high=9
    )
    traceback: int = tunable(160, "steps that are traced back before bits count", low=32, high=256)

    @property
    def soft_limit(self) -> int:
        """Two paths that meet differ by at most the free distance times this, so metrics wrap."""
        return ((1 << self.metric_bits - 1) - 1) // _FREE_DISTANCE

    @property
    def magnitude_bits(self) -> int:
        return self.soft_limit.bit_length()

    @property
    def soft_point(self) -> int:
        """A clean BPSK carrier of weight 1 gives `2**soft_point`."""
        return self.metric_bits - 6

    @property
    def depth_bytes(self) -> int:
        return -(-self.traceback // 8)

    @property
    def block_bytes(self) -> int:
        """Decoded by each traceback: the fewest that keep up with one step a clock."""
        clocks = 8 // TRACE_ROWS
        return -(-(clocks * self.depth_bytes + _TRACE_OVERHEAD) // (8 - clocks))

    @property
    def flush_clocks(self) -> int:
        """The most from a codeword's final step to its final byte: two tracebacks and a reading."""
        span = self.depth_bytes + self.block_bytes
        return 8 // TRACE_ROWS * (span + self.depth_bytes) + self.depth_bytes + _PIPELINE_CLOCKS


@cache
def weight_shifts(carrier_bits: int) -> Ints:
    """For each grade of SNR, the left shift that makes soft bits of a carrier's power.

    They grow as the noise falls, if a little more slowly, so that faded carriers keep their say.
    """
    octaves = np.floor((GRADES_DB - _PLAIN_SNRS_DB[carrier_bits]) / 4)
    return GAIN_SHIFTS[carrier_bits] + octaves.clip(0, _MOST_NOISE_SHIFT).astype(np.int64)


@cache
def sources(mode: Mode, rotated: bool = False) -> Ints:
    """Where a symbol's code bits lie, as `carrier << LANE_BITS | lane` by [data bit, generator]."""
    carrier, bit = np.divmod(mode.places, mode.carrier_bits)
    axis, lane = np.divmod(bit, max(mode.carrier_bits // 2, 1))
    found = carrier << LANE_BITS | AXIS_LANES * (axis + rotated) + lane
    return np.where(mode.places < 0, ERASED, found)


ORDERS = (*(sources(mode) for mode in MODES), sources(HEADER_MODE, rotated=True))
"""Those of each mode, and that of HT-SIG."""

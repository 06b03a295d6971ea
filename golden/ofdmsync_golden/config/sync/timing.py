"""The plan of the timing search: a matched filter on quadrants, run only around a peak.

`lanes` taps work at once, so a longer template costs clocks and not logic.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.config.kernels.cordic import CordicVectorConfig
from ofdmsync_golden.config.sync.ratio import Ratio

COARSE_BITS = 9
"""The angle of the detector's sum, which only has to be good to a few degrees."""
_PIPELINE_CLOCKS = 26


@dataclass(frozen=True, kw_only=True)
class TimingPlan:
    template: tuple[complex, ...]
    """The preamble from the known symbol's first sample on."""
    lanes: int
    first_lag: int
    """From a peak to the earliest start of the known symbol that is tried."""
    lags: int
    period: int
    turn: float
    """What a period turns without any offset."""
    sum_bits: int
    threshold: float
    """The match, out of 1, that the best lag must exceed."""

    @property
    def taps(self) -> int:
        return len(self.template)

    @property
    def passes(self) -> int:
        return self.taps // self.lanes

    @property
    def clocks(self) -> int:
        """The most that one search takes."""
        counting = 2 * self.lanes.bit_length()
        return self.passes * (self.lanes + self.lags - 1) + counting + _PIPELINE_CLOCKS

    @cached_property
    def quadrants(self) -> tuple[int, ...]:
        """The template's quadrants, anticlockwise."""
        turns = np.round(np.angle(np.round(self.template, 9)) / math.tau, 9)
        return tuple(int(quadrant) % 4 for quadrant in np.floor(4 * turns))

    @cached_property
    def cordic(self) -> CordicVectorConfig:
        return CordicVectorConfig(
            input_bits=self.sum_bits,
            output_bits=6,
            angle_bits=COARSE_BITS,
            guard_bits=3,
            folded=True,
        )

    @property
    def turn_code(self) -> int:
        return round(self.turn * 2**COARSE_BITS)

    @property
    def phase_bits(self) -> int:
        """Width of the phase that takes the coarse offset out."""
        return COARSE_BITS + (self.period - 1).bit_length()

    @cached_property
    def to_step(self) -> Ratio:
        """From the coarse angle to the phase step of one sample."""
        return Ratio.near(2 ** (self.phase_bits - COARSE_BITS) / self.period, bits=10)

    @property
    def match_bits(self) -> int:
        """A match of 1 is the code `taps`."""
        return self.taps.bit_length()

    @property
    def threshold_code(self) -> int:
        return round(self.threshold * self.taps)

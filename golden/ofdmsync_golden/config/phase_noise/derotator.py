"""Formats of the derotator, x·exp(-j2π·angle) by a quarter-wave sine table and a complex lane."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.parts.stages import READ_STAGES, lane_stages

LANE_MULTIPLIERS = 3
LANE_STAGES = lane_stages(LANE_MULTIPLIERS)
NARROW_STAGES = 2
DEROTATOR_STAGES = READ_STAGES + 1 + LANE_STAGES + NARROW_STAGES
"""From an angle to the derotated sample."""


@dataclass(frozen=True, kw_only=True)
class DerotatorConfig:
    """Samples and angles (in turns) have `bits`. An angle's top `table_bits` pick a table cell.

    Each cell holds the sine at its middle, so that a truncated angle has no bias, and inverting an
    index's bits mirrors it. The sines are rounded down, so that inverting one's bits negates it.
    """

    bits: int
    table_bits: int

    @property
    def point(self) -> int:
        """Fraction bits of cosine and sine."""
        return min(self.bits - 1, self.table_bits + 2)

    @cached_property
    def sines(self) -> Ints:
        """Codes of the sine over the first quarter turn."""
        turns = (np.arange(1 << (self.table_bits - 2)) + 0.5) / 2**self.table_bits
        return np.floor(np.sin(math.tau * turns) * 2**self.point).astype(np.int64)

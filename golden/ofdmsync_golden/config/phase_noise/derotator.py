"""The table from which a core's own lane turns samples."""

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
"""From an angle to the turned sample."""


@dataclass(frozen=True, kw_only=True)
class DerotatorConfig:
    """Samples and angles are words of `bits`. The top `table_bits` of an angle pick a cell.

    Each cell holds the sine at its middle, so that a truncated angle has no bias, and inverting an
    index mirrors it. The sines are rounded down, so that inverting one negates it.
    """

    bits: int
    table_bits: int

    @property
    def point(self) -> int:
        """Of cosine and sine."""
        return min(self.bits - 1, self.table_bits + 2)

    @cached_property
    def sines(self) -> Ints:
        """A quarter turn."""
        turns = (np.arange(1 << (self.table_bits - 2)) + 0.5) / 2**self.table_bits
        return np.floor(np.sin(math.tau * turns) * 2**self.point).astype(np.int64)

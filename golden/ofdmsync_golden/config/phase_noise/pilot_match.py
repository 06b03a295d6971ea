"""Formats and steps of the test that tells a symbol's pilots from noise alone.

For K received pilots r and their expected values e, it asks for |Σ r·conj(e)|² ≥ T·Σ|r|²·Σ|e|².
On white noise the ratio of the two sides is Beta(1, K - 1), whatever the level and the channel.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import READ_STAGES, folded_clocks, lane_stages

MANTISSA_BITS = 12
"""r and e are each scaled, as a block, to fill words of this width."""
SUM_BITS = 17
GAIN_POINT = 11

_HIGHEST_THRESHOLD = 127 / 128
"""Any closer to 1, and rounding could fail a symbol that has no noise."""


@dataclass(frozen=True, kw_only=True)
class PilotMatchConfig:
    pilots: int
    """The most that a symbol has."""
    false_alarm: float
    multipliers: int

    @property
    def sum_drop(self) -> int:
        """Bits rounded off the three sums, which then fit `SUM_BITS`."""
        return 2 * MANTISSA_BITS + self.pilots.bit_length() - SUM_BITS

    def threshold(self, pilots: int) -> float:
        """T. One pilot always matches, so it is not tested."""
        if pilots < 2:
            return 0
        return min(1 - math.pow(self.false_alarm, 1 / (pilots - 1)), _HIGHEST_THRESHOLD)

    @cached_property
    def gains(self) -> Ints:
        """Codes of 1/√T for 0 to `pilots` pilots. Raising the correlation keeps all its bits."""
        thresholds = np.maximum([self.threshold(n) for n in range(self.pilots + 1)], 1e-6)
        codes = np.minimum(2**GAIN_POINT / np.sqrt(thresholds), 2 ** (SUM_BITS - 1) - 1)
        return codes.astype(np.int64)

    @property
    def steps(self) -> tuple[Step, ...]:
        pace, lane = folded_clocks(self.multipliers), lane_stages(self.multipliers)
        return (
            Step("sums", (3, self.pilots), pace=pace, drain=READ_STAGES + lane + 5),
            Step("raise", drain=READ_STAGES + lane + 3),
            Step("compare", 2, pace=pace, drain=lane + 3),
        )

"""The config of a DC estimate that tells the receiver's DC from the transmitter's carrier leak.

In the repeated field all that was sent, the leak included, turns by the offset's angle φ in each
period, and the DC does not. With M the mean of `length` samples and M' that of one period later,

    dc = (M + M') / 2 + j cot(φ / 2) (M' - M) / 2.

The cotangent amplifies noise, so it is limited, and left out at a low SNR. Where it is limited the
offset is small, and what is left of the leak stays on the empty carrier at DC.
"""

import math
from dataclasses import dataclass

from ofdmsync_golden.config.sync.dc import DcConfig
from ofdmsync_golden.config.sync.timing_search import COARSE_BITS

COTANGENT_BITS, COTANGENT_POINT = 8, 4
TOP_SHIFT = COTANGENT_BITS - 1 - COTANGENT_POINT
"""The top bit of a cotangent stands for 2**TOP_SHIFT."""


def _limited_cotangent(turns: float) -> int:
    """The code of cot(φ / 2). Where that is too large, it falls in a line to 0 at φ = 0."""
    exact, largest = 2**COTANGENT_POINT / math.tan(math.pi * turns), 2**COTANGENT_BITS - 1
    return round(min(exact, largest**2 / exact))


COTANGENTS = tuple(_limited_cotangent(n / 2**COARSE_BITS) for n in range(1, 2**COARSE_BITS // 2, 2))
"""Indexed by half the magnitude of the coarse angle's code."""


@dataclass(frozen=True, kw_only=True)
class LeakFreeDcConfig(DcConfig):
    period: int
    """It divides `length`, so that the field's carriers cancel in M when φ is small."""

    @property
    def span(self) -> int:
        """Samples that are read."""
        return self.length + self.period

    @property
    def window_shift(self) -> int:
        """Right shift from the sum of both windows to the DC."""
        return self.length_bits + 1 - self.fraction

    @property
    def difference_bits(self) -> int:
        """Width of the difference of the windows' sums, times 2**TOP_SHIFT."""
        return self.input_bits + self.period.bit_length() + TOP_SHIFT

    @property
    def total_bits(self) -> int:
        return max(self.input_bits + self.length_bits, self.difference_bits) + 2

    @property
    def clocks(self) -> int:
        return self.span + COTANGENT_BITS + 6

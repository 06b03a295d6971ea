"""The number formats of one step of the adaptive `cfo-null`.

The step is gain × P'(ε) / (energy / used carriers), where P is the energy on the nulls. P' is a
central difference: two FFT frames of one symbol, with ε - δ and ε + δ removed.
"""

import math
from dataclasses import dataclass

from ofdmsync_golden.config.cfo.data_symbols import SHARE_BITS
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS

PROBE_BITS = 5
"""δ is 2**-PROBE_BITS spacings. The difference is then within 0.7% of the derivative."""
GUARD_BITS = 4
"""Further fraction bits of the estimate, so that small steps add up."""
SCALE_POINT = MULTIPLIER_BITS - 2
SLOPE_BITS = MULTIPLIER_BITS - 1
"""The slope saturates at this width. Its half code takes the multiplier's last bit."""


@dataclass(frozen=True, kw_only=True)
class GradientStep:
    """A step is `factor` times the slope, (P(ε + δ) - P(ε - δ)) over both frames' energy."""

    gain: float
    carriers: int
    cfo_point: int

    @property
    def probe(self) -> int:
        """The code of δ."""
        return 1 << self.cfo_point - PROBE_BITS

    @property
    def factor(self) -> float:
        return self.gain * self.carriers * 2.0**PROBE_BITS

    @property
    def quotient_bits(self) -> int:
        """Width of the slope before it saturates: its LSB moves `cfo` by one LSB at most."""
        return max(self.cfo_point + math.ceil(math.log2(self.factor)) + 1, SHARE_BITS)

    @property
    def scale(self) -> int:
        """Codes of `cfo` for each code of the slope, with `SCALE_POINT` fraction bits."""
        return round(self.factor * 2.0 ** (self.cfo_point + SCALE_POINT + 1 - self.quotient_bits))

"""How the equaliser combines antennas and separates streams, all in levels and angles.

With y[r] the bin on antenna r, and h[r], g[r] the gains from the wanted and from the other stream:

    one stream    x = Σ y[r] h[r]* / D                        D = Σ |h[r]|²
    Alamouti      x = Σ (y[r] h[r]* ± y'[r]* g[r]) / D        D = Σ |h[r]|² + |g[r]|²
    two streams   x = Σ y[r] (σ² h[r]* ± Σ d[r, q]* g[q]) / D  D = σ² Σ |h[r]|² + Σ |d[r, q]|²

y' is the pair's other symbol, and d[r, q] the determinant of the channel matrix on two antennas.
The last is the unbiased MMSE estimate: a mean of maximum ratio and zero forcing, weighted by
their shares of D. It never squares the matrix, so its errors count only as noise on y would.
Each product is a sum of levels and of angles, and only the terms of Σ are made Cartesian.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.receiver.frame import GRADES_DB
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS, PolarFormat

Scheme = Literal["alamouti", "streams"]

NORM_OCTAVES = 8
"""A magnitude so far below another adds nothing to it."""
NORM_STAGES = 5
DETERMINANT_OCTAVES = 2
"""Determinants are raised by this on their way to polar form, since the small ones matter."""

_MOST_RISE_POINT = 8
"""The table then fills one block RAM, and errs by -56 dB."""


@dataclass(frozen=True, kw_only=True)
class CombinerConfig:
    polar: PolarFormat
    antennas: int
    schemes: tuple[Scheme, ...]
    carrier_gain: float

    @property
    def is_plain(self) -> bool:
        """One antenna and one stream: x = y / h."""
        return self.antennas == 1 and not self.schemes

    @property
    def determinants(self) -> int:
        """Frames of them: in frame j, from 1, antenna r has d[r, r + j], if there is one."""
        return (self.antennas - 1) * ("streams" in self.schemes)

    @cached_property
    def terms(self) -> PolarFormat:
        """Where the channel matrix is nearly singular, they are large and nearly cancel."""
        if "streams" not in self.schemes:
            return self.polar
        return replace(self.polar, top_octave=5, value_bits=CARRIER_BITS + 3)

    @property
    def rise_shift(self) -> int:
        """From a difference of levels to an index of `rises`."""
        return self.polar.point - min(self.polar.point - 1, _MOST_RISE_POINT)

    @cached_property
    def rises(self) -> Ints:
        """The level of √(a² + b²) above that of a, by how far b lies below a."""
        steps = 1 << self.polar.point - self.rise_shift
        octaves = (np.arange(NORM_OCTAVES * steps) + 0.5) / steps
        return self.polar.level(np.hypot(1, 2**-octaves))

    @cached_property
    def noise_levels(self) -> Ints:
        """σ, for each grade."""
        return self.polar.level(10 ** (-GRADES_DB / 20) / self.carrier_gain)

    @property
    def stages(self) -> int:
        """Beyond those of a plain division."""
        norms = (self.antennas > 1) + bool(self.schemes)
        return 0 if self.is_plain else (NORM_STAGES + 1) * norms + 4

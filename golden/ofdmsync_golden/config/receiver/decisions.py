"""What the receiver learns from its own decisions: the channel's drift, and the I/Q image."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT
from ofdmsync_golden.link.modulation import Modulation, bits_per_symbol, constellation

TRUST_POINT = 3
"""Of the levels in `trusted_levels`."""
NEVER = 127
"""As a trusted level: no carrier exceeds it."""
NEAR_BITS = CARRIER_POINT
"""A decision counts only if its error fits this on both axes: within ±1/2."""

IMAGE_BITS, IMAGE_POINT = 14, 15
"""Of each part of the image, which reaches ±1/4."""
IMAGE_CELLS = 1 << 14
"""A burst's later symbols are not asked about the image once it has this many answers."""
IMAGE_PRIOR = 1 << 8
IMAGE_MEMORY = 1 << 20
"""Knowledge of the image is counted in carriers times their SNR. It starts at the prior, and
is capped so that a new burst always counts."""
IMAGE_SIGNIFICANCE = 2 * IMAGE_POINT + 6
"""The image is corrected once the bits of its square and of the knowledge add up to this: from
between 3.5 and 10 standard deviations on. Until then it may be noise."""
MOST_SNR_OCTAVES = 12
TURN_BITS, MIRROR_BITS = 6, 4
"""Of the angles that say how an error lies to the mirror carrier, and of that carrier's own."""
TURN_BIAS = 11
"""It rounds their sum to a quarter turn, and makes up for what each of them lost."""


def is_square(modulation: Modulation) -> bool:
    """Whether each axis can be decided on its own."""
    return modulation in ("bpsk", "qpsk") or modulation.endswith("qam")


def trusted_snr_db(modulation: Modulation) -> float:
    """From here on, three decisions in four are right, which teaches more than it misleads."""
    points = constellation(modulation)
    gap = np.abs(points[1:] - points[0]).min()
    return float(10 * np.log10(4 / gap**2))


@dataclass(frozen=True, eq=False)
class DecisionPlan:
    """Tables have a row for each `modulation` of a plan: the first is that of no decisions."""

    modulations: tuple[Modulation, ...]
    carrier_snr_db: Real
    """Of a carrier with the mean gain, for each grade of SNR."""

    @cached_property
    def slicer_point(self) -> int:
        return (max(map(bits_per_symbol, self.modulations)) + 1) // 2 + 3

    @cached_property
    def nearest(self) -> Ints:
        """The nearest level of an axis as [modulation, size], for sizes up to 2."""
        sizes = (np.arange(2 << self.slicer_point) + 0.5) / 2**self.slicer_point
        rows = [0 * sizes]
        for modulation in self.modulations:
            levels = np.unique(np.abs(constellation(modulation).real).round(12))
            rows.append(levels[np.abs(sizes[:, None] - levels).argmin(axis=1)])
        return np.rint(np.array(rows) * 2**CARRIER_POINT).astype(np.int64)

    @cached_property
    def real_only(self) -> int:
        """The `modulation` that has no imaginary part, or -1."""
        return self.modulations.index("bpsk") + 1 if "bpsk" in self.modulations else -1

    @cached_property
    def trusted_levels(self) -> Ints:
        """The channel's level above which decisions count, as [modulation, grade]."""
        margins = [trusted_snr_db(name) - self.carrier_snr_db for name in self.modulations]
        levels = np.rint(np.array(margins) / (20 * np.log10(2)) * 2**TRUST_POINT)
        never = np.full(len(self.carrier_snr_db), NEVER)
        return np.vstack([never, levels.clip(-NEVER, NEVER)]).astype(np.int64)

    @cached_property
    def snr_octaves(self) -> Ints:
        """For each grade."""
        octaves = np.rint(self.carrier_snr_db / (10 * np.log10(2)))
        return octaves.clip(0, MOST_SNR_OCTAVES).astype(np.int64)

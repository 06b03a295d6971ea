"""DVB-T's constellations, of unit mean power.

In a hierarchy the quadrants move apart: an axis has the levels ±α, ±(α + 2) and so on. With α = 1
that is plain QAM.
"""

from functools import cache

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.link.modulation import Modulation, bits_per_symbol


@cache
def axis_levels(modulation: Modulation, alpha: int = 1) -> Real:
    """The values of the real part, and of the imaginary part, in ascending order."""
    positive = alpha + 2 * np.arange(1 << bits_per_symbol(modulation) // 2 - 1)
    return np.concatenate([-positive[::-1], positive]) / np.sqrt(2 * np.mean(positive**2))


def nearest_dvbt_points(modulation: Modulation, alpha: int, values: Complex) -> Complex:
    """Hard decisions on values [...]."""
    levels = axis_levels(modulation, alpha)
    thresholds = (levels[:-1] + levels[1:]) / 2
    real, imaginary = levels[np.searchsorted(thresholds, [values.real, values.imag])]
    return np.asarray(real + 1j * imaginary)

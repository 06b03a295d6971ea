"""The resampler's filters: least-squares fractional delays for a signal of known bandwidth."""

import math

import numpy as np

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.design.wiener import wiener_matrix

WIDEST_BAND = 0.45
"""In cycles a sample, to each side."""
_TAPS_BY_GUARD = 2.4
"""Taps times the width of the unused band, for an error near -55 dB."""
_LOADING = 1e-7


def interpolator_taps(band: float) -> int:
    """An even number, for a signal within ±`band` cycles a sample."""
    return 2 * max(math.ceil(_TAPS_BY_GUARD / (1 - 2 * min(band, WIDEST_BAND)) / 2), 4)


def fractional_delays(band: float, phases: int) -> Real:
    """[phase, tap]. Phase p gives the signal (p + 1/2) / `phases` after tap `taps // 2 - 1`."""
    taps, width = np.arange(interpolator_taps(band)), 2 * min(band, WIDEST_BAND)
    times = len(taps) // 2 - 1 + (np.arange(phases) + 0.5) / phases
    cross, auto = (np.sinc(width * (each[:, None] - taps)) for each in (times, taps))
    return wiener_matrix(cross, auto, _LOADING).real

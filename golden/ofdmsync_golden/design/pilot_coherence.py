"""When the polarity correlation of neighbouring pilots can tell a channel from noise.

Let q be the quadrant of received / pilot. The correlation is Σ j**(q[p] - q[p-1]) over a block's P
pilots. On noise of any level it is a random walk, with a mean square of at most P.
"""

from math import asin, ceil, log, pi, sqrt

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.fading import ChannelStatistics, tap_responses

_DIRECTIONS = np.exp(2j * np.pi * np.arange(64) / 64)


def coherence_threshold(pilots: Complex, statistics: ChannelStatistics, false_alarm: float) -> int:
    """The magnitude that noise reaches at the rate `false_alarm`; 0 if a channel might not.

    Every channel within the profile's delays must clear it by a standard deviation at 0 dB SNR.
    """
    count = np.count_nonzero(pilots)
    threshold = ceil(sqrt(-count * log(false_alarm)))
    # The arcsine law, at an SNR that halves the correlation coefficient.
    weakest = count * 2 / pi * asin(_least_correlation(pilots, statistics) / 2)
    return threshold if weakest >= threshold + sqrt(count / 2) else 0


def _least_correlation(pilots: Complex, statistics: ChannelStatistics) -> float:
    """The neighbours' correlation coefficient, for the worst split of the power among the paths."""
    symbols, bins = np.nonzero(pilots)
    gaps, counts = np.unique(np.diff(bins)[np.diff(symbols) == 0], return_counts=True)
    by_path = counts @ tap_responses(gaps, statistics.delays, pilots.shape[1]) / len(bins)
    return max(float(np.outer(_DIRECTIONS, by_path).real.min(axis=1).max()), 0)

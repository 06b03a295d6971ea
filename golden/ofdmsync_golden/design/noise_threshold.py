"""Thresholds that white Gaussian noise of any level passes at a given false-alarm rate."""

from math import ceil, frexp

import numpy as np
from scipy.special import betainccinv

from ofdmsync_golden.arrays import Real

_FACTOR_BITS = 7


def noise_share(gains: Real, dimensions: int, false_alarm: float, hypotheses: float = 1) -> float:
    """What xᴴAx / xᴴx exceeds at the rate `false_alarm`, for the best of `hypotheses` matrices A.

    x has `dimensions` complex samples of noise. `gains` are A's eigenvalues, and those left out are
    zero. The ratio is taken as Beta distributed, with its true range, mean and variance: for a
    projection, that is exact.
    """
    gains = np.pad(gains, (0, dimensions - len(gains)))
    least, span = gains.min(), np.ptp(gains)
    mean, variance = (gains.mean() - least) / span, gains.var() / span**2 / (dimensions + 1)
    order = mean * (1 - mean) / variance - 1
    each = 1 - (1 - false_alarm) ** (1 / hypotheses)
    return float(least + span * betainccinv(mean * order, (1 - mean) * order, each))


def threshold_factor(threshold: float) -> tuple[int, int]:
    """(factor, shift), such that a short factor / 2**shift is `threshold`, rounded up."""
    mantissa, exponent = frexp(threshold)
    return ceil(mantissa * 2**_FACTOR_BITS), _FACTOR_BITS - exponent

"""The pilots and the weights from which the common phase error is estimated."""

from typing import Literal

import numpy as np
from scipy.special import betainccinv, poch

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.wiener import time_covariance, wiener_matrix
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.pilots import pilot_noise
from ofdmsync_golden.parameters import require

Cost = Literal["likelihood", "residual"]


def continuous_pilots(pilots: Complex) -> Complex:
    """`pilots` [symbol, FFT bin], with zero on the carriers that lack one in some symbol."""
    always = np.all(pilots != 0, axis=0)
    require(always.any(), "no carrier has a pilot in every symbol: add continuous pilots")
    return np.asarray(pilots * always)


def smoothness_weights(
    pilots: Complex, statistics: ChannelStatistics, noise_variance: float, cost: Cost = "likelihood"
) -> Real:
    """T [symbol, symbol]: the Wiener filter W along time, or 2W - W² for the residual cost."""
    require(cost in ("likelihood", "residual"), f"cost is {cost!r}: choose likelihood or residual")
    noise = pilot_noise(continuous_pilots(pilots), noise_variance).mean()
    covariance = time_covariance(statistics, pilots) * statistics.profile.sum()
    wiener = wiener_matrix(covariance, covariance, noise)
    return np.asarray(wiener if cost == "likelihood" else 2 * wiener - wiener @ wiener)


def persistence_threshold(symbols: int, carriers: int, false_alarm: float) -> float:
    """What Σ|G[m, m+1]| / Σ G[m, m] exceeds on white noise at the rate `false_alarm`.

    G = R·Rᴴ, for continuous pilots R [symbol, carrier], so no common phase changes the ratio. It is
    taken as Beta distributed, with its true range, mean and variance.
    """
    pairs, cells, highest = symbols - 1, symbols * carriers, np.cos(np.pi / (symbols + 1))
    # One magnitude's mean and variance, and its covariance with the next, on noise of unit power.
    each = poch(carriers, 0.5) * np.sqrt(np.pi) / 2
    variance, covariance = carriers - each**2, carriers * np.pi / 4 - each**2
    square = (pairs * each) ** 2 + pairs * variance + 2 * (pairs - 1) * covariance
    # The ratio is independent of the trace, so their moments divide.
    mean, mean_square = pairs * each / cells / highest, square / (cells * (cells + 1)) / highest**2
    order = mean * (1 - mean) / (mean_square - mean**2) - 1
    return float(highest * betainccinv(mean * order, (1 - mean) * order, false_alarm))

"""The pilots and the weights from which the common phase error is estimated."""

from typing import Literal

import numpy as np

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

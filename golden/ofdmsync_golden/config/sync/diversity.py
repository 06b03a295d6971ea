"""How `acquire` weighs several antennas. Powers and SNRs are in half decibels.

Each antenna is levelled, which leaves it a noise of 1 / (1 + SNR). Its weight then makes that noise
equal on all, with a total power of 1. So later stages can treat them as one with the SNRs' sum.
An antenna is left out if it repeats for ever, as a constant or a tone does, or has only noise.
"""

import numpy as np
from scipy.special import gammainccinv

from ofdmsync_golden.config.ports import Field

MOST_ANTENNAS = 4
LEAST_SNR, MOST_SNR, UNHEARD = -10, 80, -128
"""Noise alone seldom reaches the first. Past the second, weights would only add rounding noise."""
AVERAGED_WITHIN = 10
"""Two antennas' offsets are averaged if their SNRs differ by less; else the better one's holds."""
RISES = np.rint(20 * np.log10(1 + 10 ** (-np.arange(32) / 20))).astype(np.int64)
"""The sum of two powers above the greater, by their difference."""

WEIGHT = Field("weight", 9, False, 8, "", "what the levelled antenna is scaled by")
WEIGHTS = np.append(WEIGHT.code(10 ** (-np.arange(63) / 40)), 0)
"""By how far an antenna's 1 + SNR lies below the sum of all."""


def too_many_for_rtl(antennas: int) -> str | None:
    cure = "set receive_antennas=2, or use the fixed or the float form"
    return f"the RTL takes up to 2 antennas, and not {antennas}: {cure}" if antennas > 2 else None


def weighing_clocks(antennas: int) -> int:
    return (3 * (antennas - 1) + 12) * (antennas > 1)


def false_alarm_rise(exponent: float, terms: int) -> float:
    """What a threshold must be multiplied by, for the root sum of squares of so many magnitudes.

    It then keeps its false-alarm rate of e**-exponent.
    """
    return float(np.sqrt(gammainccinv(terms, np.exp(-exponent)) / exponent)) if terms > 1 else 1

"""The weighing of several antennas, bit for bit. Arrays are [antenna, burst]."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.config.sync.diversity import (
    AVERAGED_WITHIN,
    LEAST_SNR,
    MOST_SNR,
    RISES,
    UNHEARD,
    WEIGHTS,
)
from ofdmsync_golden.fixed.sync.fine_cfo import FineEstimate


class Weighing(NamedTuple):
    """Each is [burst], but for the `weights`."""

    total_angle: Ints
    coherent: Flags
    snr: Ints
    best_snr: Ints
    weights: Ints


def weigh(own: FineEstimate, jammed: Flags) -> Weighing:
    is_heard = (own.snr >= LEAST_SNR) & ~jammed
    snrs = np.where(is_heard, own.snr, UNHEARD)
    powers = np.where(is_heard, _power_sum(np.minimum(snrs, MOST_SNR), 0), UNHEARD)
    weights = WEIGHTS.take(reduce(_power_sum, powers) - powers, mode="clip")
    snr, angle = snrs[0], own.total_angle[0]
    for other_snr, other_angle in zip(snrs[1:], own.total_angle[1:], strict=True):
        better = np.where(snr >= other_snr, angle, other_angle)
        angle = np.where(abs(snr - other_snr) < AVERAGED_WITHIN, angle + other_angle >> 1, better)
        snr = _power_sum(snr, other_snr)
    coherent = np.asarray((own.coherent & is_heard).any(axis=0))
    return Weighing(angle, coherent, snr, snrs.max(axis=0), weights)


def _power_sum(a: Ints, b: Ints | int) -> Ints:
    return np.asarray(np.maximum(a, b) + RISES.take(abs(a - b), mode="clip"))

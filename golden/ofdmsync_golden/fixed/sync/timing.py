"""The bit-true timing search, batched over peaks."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.sync.detector import SECTOR_BITS
from ofdmsync_golden.config.sync.timing import COARSE_BITS, TimingPlan
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.sync.detector import Peaks, rough_magnitude
from ofdmsync_golden.sync.history import History


class Timed(NamedTuple):
    sample: Ints
    """The known symbol's first sample."""
    match: Ints
    coarse: Ints
    """What the offset turns in one period."""


def find_timing(plan: TimingPlan, sectors: History, peaks: Peaks) -> Timed:
    """The first of the best lags around each peak."""
    coarse = wrap(vector(plan.cordic, *peaks.correlation)[1] - plan.turn_code, COARSE_BITS)
    scores = matches(plan, sectors, peaks.sample + plan.first_lag, coarse)
    return Timed(peaks.sample + plan.first_lag + scores.argmax(-1), scores.max(-1), coarse)


def matches(plan: TimingPlan, sectors: History, starts: Ints, coarse: Ints) -> Ints:
    """The matched filter's output as [start, lag]."""
    rows = sectors.rows(starts, plan.lags + plan.taps - 1).astype(np.int64)
    phases = plan.to_step.of(coarse)[:, None] * np.arange(rows.shape[-1])
    quadrants = ((rows << (plan.phase_bits - SECTOR_BITS)) - phases) >> (plan.phase_bits - 2)
    return _slide(quadrants.astype(np.uint8), np.array(plan.quadrants, np.uint8))


@njit(cache=True)
def _slide(quadrants: Ints, template: Ints) -> Ints:
    taps = len(template)
    scores = np.empty((len(quadrants), quadrants.shape[1] - taps + 1), np.int64)
    for row in range(len(quadrants)):
        for lag in range(scores.shape[1]):
            window, i, q = quadrants[row, lag:], np.int64(0), np.int64(0)
            for tap in range(taps):
                turn = np.uint8(window[tap] - template[tap]) & 3
                i += np.int8(turn == 0) - np.int8(turn == 2)
                q += np.int8(turn == 1) - np.int8(turn == 3)
            scores[row, lag] = rough_magnitude(i, q)
    return scores

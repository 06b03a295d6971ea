"""The bit-true DC estimates, level and gain, batched over bursts."""

import math

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.sync.dc_level import GAIN_BITS, DcPlan, LevelPlan
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.sync.history import BlockSums, History


def preamble_mean(plan: DcPlan, part: History, samples: Ints) -> Ints:
    """One part of the DC before each known symbol at `samples`."""
    rising = np.arange(plan.length)
    total = part.rows(samples + plan.start, plan.length) @ np.minimum(rising, plan.length - rising)
    return round_shift(total, plan.window_shift)


def slow_mean(plan: DcPlan, sums: BlockSums, stops: Ints) -> Ints:
    """One part of the DC as it stood after each of `stops` samples."""
    blocks = (sums.before(stop) for stop in stops)
    means = [round_shift(int(total) << plan.fraction, n.bit_length() - 1) for total, n in blocks]
    return np.array(means, np.int64)


def level_and_gain(plan: LevelPlan, energy: Ints) -> tuple[Ints, Ints]:
    power = energy << max(plan.power_shift, 0) >> max(-plan.power_shift, 0)
    level = np.array([math.isqrt(value) for value in power.tolist()], np.int64)
    gain = ((1 << plan.dividend_bits) - 1) // np.maximum(level, 1)
    return level, np.minimum(gain, (1 << GAIN_BITS) - 1)

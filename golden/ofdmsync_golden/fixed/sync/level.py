"""Level."""

import math

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.sync.level import GAIN_BITS, LevelConfig


def level_and_gain(plan: LevelConfig, energy: Ints) -> tuple[Ints, Ints]:
    power = energy << max(plan.power_shift, 0) >> max(-plan.power_shift, 0)
    level = np.array([math.isqrt(value) for value in power.tolist()], np.int64)
    gain = ((1 << plan.dividend_bits) - 1) // np.maximum(level, 1)
    return level, np.minimum(gain, (1 << GAIN_BITS) - 1)

"""The bit-true level and gain: an integer square root and a division."""

import math

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.sync.level import GAIN_BITS, LevelConfig


def level_and_gain(c: LevelConfig, energy: Ints) -> tuple[Ints, Ints]:
    """The rms code, and the gain code that normalises it, for each of `energy` [burst]."""
    power = energy << max(c.power_shift, 0) >> max(-c.power_shift, 0)
    level = np.array([math.isqrt(value) for value in power.tolist()], np.int64)
    gain = ((1 << c.dividend_bits) - 1) // np.maximum(level, 1)
    return level, np.minimum(gain, (1 << GAIN_BITS) - 1)

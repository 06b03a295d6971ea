"""A circulant prior's product D·p, by two FFTs, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.circulant_prior import CirculantPriorConfig
from ofdmsync_golden.fixed.arithmetic import truncate
from ofdmsync_golden.fixed.kernels.fft import FrameFft
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import narrow


def circulant_product(c: CirculantPriorConfig, vector: Ints, point: int) -> Ints:
    """D·p (N,) at `c.output_point`, for a p within ±1 that has `point` fraction bits."""
    fft = FrameFft(c.fft)
    bins = fft(Pair(truncate(vector, point - c.input_point), np.zeros_like(vector)))
    weighted = bins.map(lambda part: narrow(part * c.table, c.table_point, c.bits))
    return fft(weighted, inverse=True).i

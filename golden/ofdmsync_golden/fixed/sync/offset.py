"""The bit-true fine offset, batched over bursts."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.config.sync.offset import COHERENCE_POINT, OffsetPlan
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, power
from ofdmsync_golden.fixed.parts.normaliser import bit_length, scale


class Offset(NamedTuple):
    total: Ints
    """The angle over the lag, whole turns included."""
    energy: Ints
    coherent: Flags


def fine_offset(plan: OffsetPlan, centred: Pair, coarse: Ints) -> Offset:
    """`centred` is [burst, lag + count] DC-free samples."""
    early, late = centred.at(np.s_[:, : plan.count]), centred.at(np.s_[:, plan.lag :])
    correlation = complex_multiply(late, early, conjugate=True).map(np.sum, -1)
    energy = power(early).sum(-1)
    used = bit_length(np.stack([*correlation, energy])).max(axis=0)
    shift = np.minimum(plan.sum_bits - 1 - used, plan.most_shifts)
    mantissas = correlation.map(scale, shift, plan.sum_bits, plan.mantissa_bits)
    magnitude, angle = vector(plan.cordic, *mantissas)
    least = scale(energy, shift, plan.sum_bits, plan.energy_bits) * plan.coherence_code
    predicted = plan.to_lag.of(coarse)
    total = predicted + wrap(angle - plan.turn_code - predicted, plan.angle_bits)
    return Offset(total, energy, magnitude << COHERENCE_POINT > least)

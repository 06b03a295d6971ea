"""The bit-true fine offset, batched over bursts."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.config.sync.fine_cfo import (
    BALANCED,
    COHERENCE_POINT,
    HALF_DB_OF_MANTISSA,
    HALF_DB_PER_OCTAVE,
    MAGNITUDE_BITS,
    FineCfoConfig,
)
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.cordic import vector
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, power
from ofdmsync_golden.fixed.parts.normaliser import bit_length, scale


class Offset(NamedTuple):
    total: Ints
    """The angle over the lag, whole turns included."""
    energy: Ints
    coherent: Flags
    snr: Ints
    """In half decibels."""


def fine_cfo(plan: FineCfoConfig, centred: Pair, coarse: Ints) -> Offset:
    """`centred` is [burst, lag + count] DC-free samples."""
    early, late = centred.at(np.s_[:, : plan.count]), centred.at(np.s_[:, plan.lag :])
    correlation = complex_multiply(late, early, conjugate=True).map(np.sum, -1)
    both = (power(early) + power(late)).sum(-1)
    shift = np.minimum(plan.sum_bits - bit_length(both), plan.most_shifts)
    mantissas = correlation.map(scale, shift, plan.sum_bits, plan.mantissa_bits)
    signal, angle = vector(plan.cordic, *mantissas)
    energy = scale(both, shift, plan.sum_bits + 1, MAGNITUDE_BITS)
    # Rounding up makes good the bits that the energy has lost.
    whole = -(-energy * plan.gain_code >> MAGNITUDE_BITS)
    predicted = plan.to_lag.of(coarse)
    total = predicted + wrap(angle - plan.turn_code - predicted, plan.angle_bits)
    coherent = signal << COHERENCE_POINT > whole * plan.coherence_code
    if plan.checks_dc:
        sixteenths = (np.array([early, late]) < 0).sum((0, -1)) * 8 // plan.count
        coherent &= ((sixteenths >= BALANCED.start) & (sixteenths < BALANCED.stop)).all(0)
    return Offset(total, both >> 1, coherent, _half_db(signal) - _half_db(whole - signal))


def _half_db(value: Ints) -> Ints:
    value = np.maximum(value, 1)
    octaves = bit_length(value)
    return HALF_DB_PER_OCTAVE * octaves + np.take(HALF_DB_OF_MANTISSA, (value << 4 >> octaves) - 8)

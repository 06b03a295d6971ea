"""The bit-true fine carrier offset, coherence and SNR from one lag correlation of each burst."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.config.sync.fine_cfo import (
    BALANCED_SIXTEENTHS,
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


class FineEstimate(NamedTuple):
    total_angle: Ints
    """The angle over the lag, whole turns included, with `angle_bits` fraction bits."""
    energy: Ints
    coherent: Flags
    snr: Ints
    """In half decibels."""


def fine_cfo(c: FineCfoConfig, dc_free: Pair, coarse: Ints) -> FineEstimate:
    """From samples [burst, lag + count], and the angle over one period `coarse` [burst]."""
    early, late = dc_free.at(np.s_[:, : c.count]), dc_free.at(np.s_[:, c.lag :])
    correlation = complex_multiply(late, early, conjugate=True).map(np.sum, -1)
    twice_energy = (power(early) + power(late)).sum(-1)
    shift = np.minimum(c.sum_bits - bit_length(twice_energy), c.max_shifts)
    mantissas = correlation.map(scale, shift, c.sum_bits, c.mantissa_bits)
    signal_power, angle = vector(c.cordic, *mantissas)
    energy = scale(twice_energy, shift, c.sum_bits + 1, MAGNITUDE_BITS)
    # Rounded up, to make up for the energy's truncation.
    total_power = -(-energy * c.gain_code >> MAGNITUDE_BITS)
    predicted = c.to_lag.apply(coarse)
    residual = wrap(angle - c.turn_code - predicted, c.angle_bits)
    coherent = signal_power << COHERENCE_POINT > total_power * c.coherence_code
    if c.checks_dc:
        sixteenths = (np.array([early, late]) < 0).sum((0, -1)) * 8 // c.count
        coherent &= np.isin(sixteenths, BALANCED_SIXTEENTHS).all(0)
    snr = _half_db(signal_power) - _half_db(total_power - signal_power)
    return FineEstimate(predicted + residual, twice_energy >> 1, coherent, snr)


def _half_db(value: Ints) -> Ints:
    """20 log10 of a power, but for a constant. Zero counts as one."""
    value = np.maximum(value, 1)
    exponent = bit_length(value)
    mantissa = (value << 4 >> exponent) - 8  # the three bits after the leading one
    return HALF_DB_PER_OCTAVE * exponent + np.take(HALF_DB_OF_MANTISSA, mantissa)

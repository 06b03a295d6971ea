"""The bit-true equaliser."""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.parts.reciprocal import Segments, reciprocal_segments
from ofdmsync_golden.config.ports import Vectors
from ofdmsync_golden.config.receiver.equalise import WEIGHT
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS
from ofdmsync_golden.config.stream.equalise import (
    INVERSE_SHIFT,
    LEVEL_POINT,
    LOGARITHM_BITS,
    LOGARITHMS,
    MANTISSA_BITS,
    POWER_BITS,
    POWERS,
    QUOTIENT_SHIFT,
    TOP_OCTAVE,
    StreamEqualiseConfig,
)
from ofdmsync_golden.config.stream.format import BIN_BITS
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.parts.division import interpolate_reciprocal
from ofdmsync_golden.fixed.stream.interpolate import Delayed

_HIGHEST_WEIGHT = WEIGHT.high


class Equaliser:
    def __init__(self, config: StreamEqualiseConfig) -> None:
        self._ports, self._active = config.outputs, config.active
        self._lowest, self._comb_level = config.format.link.carriers[0], config.comb_level

    def push(self, delayed: Delayed, comb: Ints, gains: Ints) -> Vectors:
        is_pilot = np.zeros(len(self._active), np.int64)
        is_pilot[delayed.pilots["index"]] = 1
        tables = _equalise(
            delayed.band,
            is_pilot,
            comb,
            gains,
            self._active,
            self._lowest,
            self._comb_level,
            reciprocal_segments(MANTISSA_BITS),
        )
        pairs = zip(self._ports, tables, strict=True)
        return {port.name: table.view(port.dtype).ravel() for port, table in pairs}


@compiled
def _equalise(
    band: Ints,
    is_pilot: Ints,
    comb: Ints,
    gains: Ints,
    active: Flags,
    lowest: int,
    comb_level: int,
    segments: Segments,
) -> tuple[Ints, Ints]:
    """The words of `carriers` and of `channel`, as [word, field]."""
    count, antennas = np.count_nonzero(active), gains.shape[1]
    carriers, channel = (
        np.zeros((count, 6), np.int64),
        np.zeros((count, 2 * antennas + 3), np.int64),
    )
    mean_level = _level(np.sum(comb[0, 0] ** 2 + comb[1, 0] ** 2) | 1) - comb_level
    for word, n in enumerate(np.flatnonzero(active)):
        i, q, level = _divide(band[0, n], band[1, n], gains[0, 0, n], gains[1, 0, n], segments)
        row = carriers[word]
        row[0], row[1], row[2] = i, q, _weight(level - mean_level)
        row[3], row[4] = lowest + n, is_pilot[n]
        row = channel[word]
        for antenna in range(antennas):
            row[2 * antenna], row[2 * antenna + 1] = gains[0, antenna, n], gains[1, antenna, n]
        row[-3], row[-2] = band[0, n], band[1, n]
    carriers[-1, -1] = channel[-1, -1] = 1
    return carriers, channel


@jitable
def _divide(i: int, q: int, gain_i: int, gain_q: int, segments: Segments) -> tuple[int, int, int]:
    """A bin over its gain, and the level of the gain's power. A gain of zero counts as -1."""
    if not gain_i | gain_q:
        gain_i = -1
    shift = BIN_BITS - 1 - _bit_length((gain_i ^ gain_i >> 63) | (gain_q ^ gain_q >> 63))
    drop = BIN_BITS - MANTISSA_BITS
    x, y = gain_i << shift >> drop, gain_q << shift >> drop
    power = x * x + y * y
    power_shift = POWER_BITS - _bit_length(power)
    mantissa = power << power_shift >> POWER_BITS - MANTISSA_BITS
    reciprocal = interpolate_reciprocal(mantissa, MANTISSA_BITS, segments)
    x, y = round_shift(x * reciprocal, INVERSE_SHIFT), round_shift(y * reciprocal, INVERSE_SHIFT)
    down = QUOTIENT_SHIFT - shift - power_shift
    return (
        saturate(round_shift(i * x + q * y, down), CARRIER_BITS),
        saturate(round_shift(q * x - i * y, down), CARRIER_BITS),
        _level(power) + (2 * (drop - shift) << LEVEL_POINT),
    )


@jitable
def _bit_length(value: int) -> int:
    return int(64 - leading_zeros(value))


@jitable
def _level(power: int) -> int:
    """log2 of a power."""
    octave = _bit_length(power) - 1
    fraction = LOGARITHMS[(power << LOGARITHM_BITS >> octave) - (1 << LOGARITHM_BITS)]
    return int((octave << LEVEL_POINT) + fraction)


@jitable
def _weight(level: int) -> int:
    down = TOP_OCTAVE - (level >> LEVEL_POINT)
    if down < 0:
        return _HIGHEST_WEIGHT
    return int(max(POWERS[level & (1 << LEVEL_POINT) - 1] >> min(down, 15), 1))

"""The table of the reciprocal: straight segments of 1/x between 1/2 and 1."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints

GUARD_BITS = 2


class Segments(NamedTuple):
    """The reciprocal is `(start[k] - (slope[k] * fraction >> fraction_bits)) >> GUARD_BITS`.

    `k` and `fraction` are the upper and the lower bits of the mantissa, below its leading one.
    """

    fraction_bits: int
    start: Ints
    slope: Ints


@cache
def reciprocal_segments(bits: int) -> Segments:
    """For mantissas of `bits`, from 4 up."""
    index_bits = (bits - 1) // 2
    fraction_bits = bits - 1 - index_bits
    edges = ((1 << index_bits) + np.arange((1 << index_bits) + 1)) << fraction_bits
    one = 2.0 ** (2 * bits - 2 + GUARD_BITS)
    left, right, middle = one / edges[:-1], one / edges[1:], 2 * one / (edges[:-1] + edges[1:])
    # Each chord is lowered by half its greatest error, and half an LSB rounds the final shift.
    sag = (left + right) / 2 - middle
    start = np.floor(left - sag / 2).astype(np.int64) + (1 << (GUARD_BITS - 1))
    # 1/(1/2) would need a further bit.
    start = np.minimum(start, (1 << (bits - 1 + GUARD_BITS)) - 1)
    return Segments(fraction_bits, start, np.rint(left - right).astype(np.int64))

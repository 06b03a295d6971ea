"""The table of the reciprocal: straight segments of 1/x between 1/2 and 1."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ofdmsync_golden.arrays import Ints

GUARD_BITS = 2


@dataclass(frozen=True)
class Segments:
    """The answer is `(start[k] - (slope[k] * rest >> rest_bits)) >> GUARD_BITS`.

    `k` and `rest` are the upper and the lower bits of the mantissa, below its leading one.
    """

    rest_bits: int
    start: Ints
    slope: Ints


@cache
def reciprocal_segments(bits: int) -> Segments:
    """For mantissas of `bits`, from 4 up."""
    index_bits = (bits - 1) // 2
    rest_bits = bits - 1 - index_bits
    edges = ((1 << index_bits) + np.arange((1 << index_bits) + 1)) << rest_bits
    one = 2.0 ** (2 * bits - 2 + GUARD_BITS)
    left, right, middle = one / edges[:-1], one / edges[1:], 2 * one / (edges[:-1] + edges[1:])
    sag = (left + right) / 2 - middle
    start = np.floor(left - sag / 2).astype(np.int64) + (1 << (GUARD_BITS - 1))
    # 1/(1/2) would need a further bit.
    start = np.minimum(start, (1 << (bits - 1 + GUARD_BITS)) - 1)
    return Segments(rest_bits, start, np.rint(left - right).astype(np.int64))

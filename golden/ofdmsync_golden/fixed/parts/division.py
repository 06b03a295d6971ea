"""The reciprocal and the divider, on integers or int64 arrays."""

from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import jitable
from ofdmsync_golden.config.parts.reciprocal import GUARD_BITS, reciprocal_segments


def reciprocal(mantissa: Any, bits: int) -> Any:
    """`2**(2 * bits - 2) / mantissa` within 1.25 LSB. The top of its `bits` is taken as set."""
    segments = reciprocal_segments(bits)
    return on_segments(mantissa, bits, segments.rest_bits, segments.start, segments.slope)


@jitable
def on_segments(mantissa: Any, bits: int, rest_bits: int, start: Ints, slope: Ints) -> Any:
    """`reciprocal` with its table given, for numba code."""
    index, rest = divmod(mantissa & ((1 << (bits - 1)) - 1), 1 << rest_bits)
    return (start[index] - (slope[index] * rest >> rest_bits)) >> GUARD_BITS


def divide(numerator: Any, denominator: Any, bits: int) -> Any:
    """`floor(2**(bits - 1) * numerator / denominator)` for `|numerator| <= denominator`.

    A quotient of 1, or of 0/0, gives the largest signed code of `bits`.
    """
    # Python's integers: the scaled numerator can pass 63 bits.
    scaled = np.asarray(numerator).astype(object) << (bits - 1)
    quotient = np.asarray(scaled // np.asarray(np.maximum(denominator, 1)).astype(object), np.int64)
    return np.where(numerator >= denominator, (1 << (bits - 1)) - 1, quotient)

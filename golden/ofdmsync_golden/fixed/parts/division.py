"""The reciprocal and the divider, on integers or int64 arrays."""

from typing import Any

import numpy as np

from ofdmsync_golden.compiled import jitable
from ofdmsync_golden.config.parts.reciprocal import GUARD_BITS, Segments, reciprocal_segments


def reciprocal(mantissa: Any, bits: int) -> Any:
    """`2**(2 * bits - 2) / mantissa` within 1.25 LSB. The top of its `bits` is taken as set."""
    return interpolate_reciprocal(mantissa, bits, reciprocal_segments(bits))


@jitable
def interpolate_reciprocal(mantissa: Any, bits: int, segments: Segments) -> Any:
    """`reciprocal` with its table given, for compiled code."""
    fraction_bits, start, slope = segments
    index, fraction = divmod(mantissa & ((1 << (bits - 1)) - 1), 1 << fraction_bits)
    return (start[index] - (slope[index] * fraction >> fraction_bits)) >> GUARD_BITS


def divide(numerator: Any, denominator: Any, bits: int) -> Any:
    """`floor(2**(bits - 1) * numerator / denominator)` for `|numerator| <= denominator`.

    A quotient of 1, or of 0/0, gives the largest signed code of `bits`.
    """
    # Python's integers: the scaled numerator can pass 63 bits.
    scaled = np.asarray(numerator).astype(object) << (bits - 1)
    quotient = np.asarray(scaled // np.asarray(np.maximum(denominator, 1)).astype(object), np.int64)
    return np.where(numerator >= denominator, (1 << (bits - 1)) - 1, quotient)

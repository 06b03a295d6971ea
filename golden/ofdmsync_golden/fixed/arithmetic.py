"""Rounding, saturation and wrapping, on integers or int64 arrays; numba code can call them too."""

from typing import Any

import numpy as np

from ofdmsync_golden.compiled import jitable


@jitable
def round_shift(value: Any, shift: Any) -> Any:
    """`value / 2**shift`, ties upwards: the cheapest rounding, biased by 2**-(shift + 1) LSB."""
    return (value + ((1 << shift) >> 1)) >> shift


@jitable
def round_even(value: Any, shift: int) -> Any:
    """`value / 2**shift`, ties to even: no bias, however few bits are dropped."""
    if shift == 0:
        return value
    return (value + (1 << (shift - 1)) - 1 + ((value >> shift) & 1)) >> shift


@jitable
def saturate(value: Any, bits: int) -> Any:
    """Limit to a signed word."""
    return np.minimum(np.maximum(value, -(1 << (bits - 1))), (1 << (bits - 1)) - 1)


@jitable
def wrap(value: Any, bits: int) -> Any:
    """Keep the low bits as a signed word. For angles."""
    half = 1 << (bits - 1)
    return ((value + half) & (2 * half - 1)) - half

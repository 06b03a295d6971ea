"""Rounding, saturation and wrapping of integers or int64 arrays. Numba can call the `jitable`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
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


def truncate(value: Any, bits: int) -> Any:
    """`value / 2**bits`, rounded down: biased by half an LSB. A negative count appends zeros."""
    return value >> bits if bits > 0 else value << -bits


def flat_copies(*codes: ArrayLike) -> tuple[tuple[int, ...], list[Ints]]:
    """The shape to which the codes broadcast, and a flat copy of each to work on in place."""
    arrays = np.broadcast_arrays(*(np.asarray(code, np.int64) for code in codes))
    return arrays[0].shape, [array.flatten() for array in arrays]

"""Scaling by powers of two: of one word, of a few words together, and of a whole block."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import jitable
from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate

_POWERS = 1 << np.arange(63)


@jitable
def bit_length(value: Any) -> Any:
    """The bits that a value needs, not counting its sign."""
    return np.searchsorted(_POWERS, value ^ (value >> 63), side="right")


def headroom(block: ArrayLike, width: int) -> int:
    """How far a block of signed words of `width` bits can be shifted left; at most `width - 1`."""
    return width - 1 - int(bit_length(np.asarray(block, np.int64)).max(initial=0))


def scale(value: Any, shift: Any, width: int, bits: int) -> Any:
    """The top `bits` of `value << shift` in a word of `width` bits, truncated."""
    net = shift + bits - width
    return (value << np.maximum(net, 0)) >> np.maximum(-net, 0)


def normalise(
    values: Sequence[Any], width: int, bits: int, *, signed: bool = True
) -> tuple[list[Ints], Ints]:
    """Shifts words of `width` bits left together, element by element, until one fills its word.

    Gives the top `bits` of each (truncated) and the shift. If all are zero, the shift is all ones.
    """
    stacked = np.stack(np.broadcast_arrays(*values)).astype(np.int64)
    shift = width - signed - bit_length(stacked).max(axis=0)
    shift = np.where(stacked.any(axis=0), shift, (1 << normalise_stages(width)) - 1)
    return [scale(value, shift, width, bits) for value in stacked], shift


def narrow(value: Any, shift: int, bits: int) -> Any:
    """Rounded by `shift` bits (a negative one appends zeros), then saturated to `bits`."""
    return saturate(round_shift(value, shift) if shift > 0 else value << -shift, bits)

"""Hard decisions on the equalised carriers, taken in the first quadrant."""

from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Value
from numpy.typing import NDArray

from ofdmsync_golden.config.receiver.equalise import NEAR_BITS, Slicer
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT
from ofdmsync_hdl.arithmetic import invert_if, look_up
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, combine, pair, select


class Decision(NamedTuple):
    level: Timed
    angle: Timed
    """Of the nearest point."""
    trust: Timed
    """0 unless the burst is strong enough for the modulation."""
    error: Timed
    """It counts where it is small and the decision trusted."""


def decide(slicer: Slicer, symbol: Any, value: Timed) -> Decision:
    flow, polar, negative = value.flow, slicer.polar, value[-1]
    modulation = flow.steady(symbol.modulation)
    size = value.map(invert_if, negative)
    coarse = (size >> (CARRIER_POINT - slicer.point)).saturate(slicer.point + 2)[:-1]
    ranks = [_look_up(slicer.ranks, modulation, part).register() for part in (coarse.i, coarse.q)]
    i, q, level, angle, trust = (
        _look_up(table, modulation, *ranks).register() for table in slicer.points
    )
    error = (size - pair(i, q)).register()
    # A complement stands for a negative.
    angle = angle.map(lambda a: a | Const(0, polar.fine_bits)).map(
        invert_if, negative.i ^ negative.q
    )
    angle ^= negative.i << (polar.fine_bits - 1)

    least = _look_up(slicer.trusted_grades, modulation).value
    is_trusted = FreeRunning(flow.m).register(symbol.grade >= least)
    counts = (~error.overflows(NEAR_BITS) & is_trusted).register()
    error = error.wrap(NEAR_BITS).map(invert_if, negative).register()
    return Decision(level, angle, select(is_trusted, trust, 0), error.when(counts))


def _look_up(codes: NDArray[Any], *indices: Timed) -> Timed:
    """`codes[indices]` as logic. It is signed if any code is negative."""
    widths = [max(length - 1, 1).bit_length() for length in codes.shape]
    padding = [(0, (1 << bits) - length) for bits, length in zip(widths, codes.shape, strict=True)]
    is_signed = bool(codes.min() < 0)
    bits = max(int(np.maximum(codes, ~codes).max()).bit_length() + is_signed, 1)

    def entry(*values: Value) -> Value:
        parts = [(value | Const(0, n))[:n] for value, n in zip(values, widths, strict=True)]
        code = look_up(np.pad(codes, padding).ravel(), Cat(*parts[::-1]), bits)
        return code.as_signed() if is_signed else code

    return combine(entry, *indices)

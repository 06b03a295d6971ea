"""Reductions over a flow's words: sums, sticky flags and a block's headroom."""

import operator
from collections.abc import Sequence
from functools import reduce
from math import prod
from typing import Any

from amaranth import Module, Mux, Shape, Signal, Value
from amaranth.utils import ceil_log2

from ofdmsync_hdl.parts.normaliser import leading_zeros, significant
from ofdmsync_hdl.parts.stages import part_by_part, parts_of
from ofdmsync_hdl.parts.timed import Aligned, Timed, select

HEADROOM_STAGES = 2


def accumulator(m: Module, valid: Value, first: Value, value: Any, terms: int) -> Any:
    """The sum of up to `terms` values since `first`, one stage later."""

    def add(part: Value) -> Signal:
        shape = Shape(len(part) + ceil_log2(terms), part.shape().signed)
        total = Signal(shape, name="total", reset_less=True)
        with m.If(valid):
            m.d.sync += total.eq(Mux(first, 0, total) + part)
        return total

    return part_by_part(add, value)


def every_word(value: Timed) -> Timed:
    """`value` where it counts, and zero on the flow's other words."""
    plain = Timed(value.flow, value.value, value.stage)
    return select(reduce(operator.and_, value.gates), plain, 0).register() if value.gates else plain


def running_sum(value: Timed, axes: int = 1) -> Timed:
    """The sum so far, this word included, in each run through the last `axes` indices."""
    flow = value.flow
    aligned = Aligned(flow.starts(axes), every_word(value))
    first, term = aligned.values
    total = accumulator(flow.m, aligned.effect(), first, term, prod(flow.shape[-axes:]))
    return aligned.result(total, 1)


def accumulate(value: Timed, axes: int = 1) -> Timed:
    """The sum over the last `axes` indices. It counts at the end of each run through them."""
    return running_sum(value, axes).when(value.flow.ends(axes))


def total(value: Timed) -> Any:
    """A register with the sum over the whole flow, from the step's end until it runs again."""
    return accumulate(value, len(value.flow.shape)).value


def maximum(value: Timed) -> Signal:
    """A register with the flow's largest value, from the step's end until it runs again."""
    aligned, largest = (
        Aligned(value.flow.first, value),
        Signal(value.value.shape(), reset_less=True),
    )
    first, term = aligned.values
    with value.flow.m.If(aligned.effect() & (first | (term > largest))):
        value.flow.m.d.sync += largest.eq(term)
    return largest


def add_all(values: Sequence[Timed]) -> Timed:
    """The sum of a few values of one word, as a registered tree."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return (add_all(values[:half]) + add_all(values[half:])).register()


def ever(flag: Timed) -> Signal:
    """A sticky flag: after the step, whether `flag` was set on any word that counted."""
    seen, m, counts = Signal(), flag.flow.m, Aligned(flag).effect()
    with m.If(flag.flow.step.start):
        m.d.sync += seen.eq(0)
    with m.Elif(counts & flag.value):
        m.d.sync += seen.eq(1)
    return seen


def headroom_meter(m: Module, valid: Value, first: Value, value: Any) -> Signal:
    """How far all values since `first` can be shifted left, `HEADROOM_STAGES` later."""
    used = reduce(operator.or_, map(significant, parts_of(value)))
    seen = Signal(len(used), reset_less=True)
    spare = Signal(range(len(used) + 1), reset_less=True)
    with m.If(valid):
        m.d.sync += seen.eq(Mux(first, 0, seen) | used)
    m.d.sync += spare.eq(leading_zeros(seen))
    return spare


def headroom(value: Timed) -> Timed:
    """How far the flow's values so far can all be shifted left. `keep` it for the whole block's."""
    aligned = Aligned(value.flow.first, every_word(value))
    spare = headroom_meter(value.flow.m, aligned.effect(), *aligned.values)
    return aligned.result(spare, HEADROOM_STAGES)


def times_constant(value: Timed, factor: int) -> Timed:
    """The product with a small constant, by a tree of adders."""
    terms = [value << n for n in range(factor.bit_length()) if factor >> n & 1]
    return add_all(terms or [value & 0])


def rough_magnitude(value: Timed) -> Timed:
    """The larger part's size and half the smaller's, three stages later."""
    size = abs(value).register()
    is_wide = (size.i > size.q).register()
    return (select(is_wide, size.i, size.q) + (select(is_wide, size.q, size.i) >> 1)).register()

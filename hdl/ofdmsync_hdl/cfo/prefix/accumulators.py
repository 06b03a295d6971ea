"""Sums, counts and maxima over those words of a step that count. Each step starts at zero."""

from amaranth import Signal, Value, signed
from amaranth.utils import ceil_log2

from ofdmsync_hdl.parts.timed import Timed, select


def running_total(term: Timed, terms: int) -> Timed:
    """The sum so far, on every word. It must fit the width of `terms` terms."""
    total = Signal(signed(len(term) + ceil_log2(terms)))
    _accumulate(term + total, total)
    return Timed(term.flow, total, term.stage + 1)


def count_before(value: Timed, limit: int) -> Timed:
    """How many words counted before this one: cheaper than delaying their index."""
    count = Signal(range(max(limit, 2)))
    before = Timed(value.flow, count, value.stage, value.gates)
    _accumulate(before + 1, count)
    return before


def largest(value: Timed) -> Value:
    """The maximum of narrow unsigned values."""
    so_far = Signal(len(value))
    return _accumulate(value.when(value > so_far), so_far)


def first_largest(value: Timed, limit: int) -> tuple[Value, Value]:
    """The index and value of the first maximum, of unsigned values two clocks or more apart."""
    so_far = Signal(len(value))
    wins = (value > so_far).register()
    _accumulate(value.when(wins), so_far)
    return _accumulate(count_before(wins, limit).when(wins), Signal(range(limit))), so_far


def clamp(value: Timed, bits: int) -> Timed:
    """Limit a signed value to an unsigned word."""
    return select(value[-1], 0, select(value[bits:-1] != 0, (1 << bits) - 1, value[:bits]))


def _accumulate(value: Timed, register: Signal) -> Signal:
    value.keep(register)
    with value.flow.m.If(value.flow.step.start):
        value.flow.m.d.sync += register.eq(0)
    return register

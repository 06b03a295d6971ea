"""Butterflies with a single delay feedback, radix 2 and radix 2² (He and Torkelson, 1996).

A stage stores the first half of a block. During the second half it gives the sums and stores the
differences, which then drain whether or not another block follows.

There is no multiplexer round the adders. Each has one operand that is zero outside the second half,
which costs only a flip-flop's reset. The price is that differences come out as `later - earlier`;
with a borrow, that is the wanted difference with every bit inverted, which the next LUT undoes.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from ofdmsync_hdl.kernels.fft.flow import (
    TAG,
    Flow,
    choose,
    complex_memory,
    counter,
    flag_later,
    read,
    write,
)
from ofdmsync_hdl.parts.stages import FreeRunning, Pair

_ZERO = Pair(Const(0), Const(0))


class Sums(NamedTuple):
    """A butterfly's output, straight from its adders."""

    flow: Flow
    inverted: Value
    """The word is a difference, and every bit of it is inverted."""


def flipped(value: Value, condition: Value) -> Value:
    return value ^ condition.replicate(len(value)).as_signed()


def radix_2(m: Module, flow: Flow, stride: int) -> Sums:
    """Sums, then differences, of the words `stride` apart."""
    return _stage(m, flow, stride, turns=False)[0]


def first_half_of_radix_4(m: Module, flow: Flow, stride: int) -> Flow:
    """What `radix_2` with the same stride turns into a radix-4 butterfly.

    It pairs words `2 * stride` apart, and turns the later half of the differences by -j.
    """
    (sums, inverted), turn = _stage(m, flow, 2 * stride, turns=True)
    i, q = sums.word
    return sums._replace(word=choose(turn, Pair(~q, i), sums.word.map(flipped, inverted)))


def _stage(m: Module, flow: Flow, stride: int, *, turns: bool) -> tuple[Sums, Value]:
    """Also gives the flag of the words to turn. Their real part is negated, not inverted."""
    pipe, bits = FreeRunning(m), stride.bit_length()
    taken, _ = counter(m, flow.valid, bits)
    pairs = flow.valid & taken[-1]
    gives = Signal()
    given, next_given = counter(m, gives, bits)
    drains = given[-1]
    m.d.comb += gives.eq(pairs | drains)

    tag, closes_frame = Signal(TAG, reset_less=True), Signal(reset_less=True)
    with m.If(pairs):
        m.d.sync += [tag.eq(flow.tag), closes_frame.eq(flow.last)]

    # From here on, everything is one clock behind the input.
    stores, inverted = flag_later(m, flow.valid), flag_later(m, drains)
    new, new_if_paired = flow.word.map(pipe.register), choose(pairs, flow.word, _ZERO)
    new_if_paired = new_if_paired.map(pipe.register)
    shape = signed(len(new.i) + 1)
    stored = Pair(Signal(shape, name="stored_i"), Signal(shape, name="stored_q"))
    if stride <= 2:
        old, old_if_paired = _register_line(m, stored, stride, stores, inverted, taken[-1])
    else:
        line = complex_memory(m, shape.width, stride)
        write(m, line, stores, pipe.register(taken[:-1]), stored)
        oldest = read(m, line, next_given[:-1])
        old = oldest.map(pipe.register)
        old_if_paired = choose(pairs, oldest, _ZERO).map(pipe.register)

    borrow_q = pipe.register(pairs)
    borrow_i = pipe.register(pairs & ~taken[-2]) if turns else borrow_q
    for target, a, b, borrow in zip(stored, new, old_if_paired, (borrow_i, borrow_q), strict=True):
        m.d.comb += target.eq((a.shift_left(1) - Cat(borrow, b).as_signed()).shift_right(1))
    sums = Pair(Signal(shape, name="sum_i"), Signal(shape, name="sum_q"))
    m.d.comb += [total.eq(a + b) for total, a, b in zip(sums, old, new_if_paired, strict=True)]

    output = Flow(flag_later(m, gives), pipe.register(closes_frame & given.all()), tag, sums)
    return Sums(output, inverted), pipe.register(drains & given[-2]) if turns else Const(0)


def _register_line(
    m: Module, stored: Pair, stride: int, stores: Value, drains: Value, next_pairs: Value
) -> tuple[Pair, Pair]:
    """A delay too short for a memory: its end, and a copy that is zero unless it is paired."""
    pipe = FreeRunning(m)
    if stride == 2:
        with m.If(stores):
            stored = stored.map(pipe.register)
    old_if_paired = Pair(Signal(stored.i.shape()), Signal(stored.q.shape()))
    with m.If(stores | drains):
        m.d.sync += [
            copy.eq(Mux(next_pairs, part, 0))
            for copy, part in zip(old_if_paired, stored, strict=True)
        ]
        return stored.map(pipe.register), old_if_paired

"""Butterflies with a single delay feedback, radix 2 and radix 2² (He and Torkelson, 1996).

A stage stores the first half of a block. During the second half it gives the sums and stores the
differences, which then drain whether or not another block follows.

There is no multiplexer round the adders. Each has one operand that is zero outside the second half,
which costs only a flip-flop's reset. The price is that differences come out as `later - earlier`;
with a borrow, that is the wanted difference with every bit inverted, which the next LUT undoes.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value, signed

from ofdmsync_golden.config.kernels.fft import BLOCK_RAM_DEPTH
from ofdmsync_hdl.kernels.fft.frame_bus import TAG, Flow, choose, counter, flag_later
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.parts.stages import FreeRunning, Pair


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
    pipe, bits, shape = FreeRunning(m), stride.bit_length(), signed(len(flow.word.i) + 1)
    gives = Signal()
    given, next_given = counter(m, gives, bits)
    m.d.comb += gives.eq(flow.valid & flow.place[bits - 1] | given[-1])
    lag = int(stride >= BLOCK_RAM_DEPTH)
    if lag:
        flow, gives, given = flow.registered(m), flag_later(m, gives), pipe.register(given)
    taken, drains = flow.place[:bits], given[-1]
    pairs = flow.valid & taken[-1]

    # From here on, everything is one clock behind `flow`.
    stores, inverted = flag_later(m, flow.valid), pipe.register(drains)
    new, new_if_paired = flow.word.map(pipe.register), _register_if(m, pairs, flow.word)
    stored = Pair(Signal(shape, name="stored_i"), Signal(shape, name="stored_q"))
    if stride <= 2:
        old, old_if_paired = _register_line(m, stored, stride, stores, inverted, taken[-1])
    else:
        line = ComplexMemory(m, shape.width, stride)
        line.write(stores, pipe.register(taken[:-1]), stored)
        oldest = line.read(next_given[:-1]).map(pipe.delay, lag)
        old, old_if_paired = oldest.map(pipe.register), _register_if(m, pairs, oldest)

    borrows = Pair(pairs & ~taken[-2] if turns else pairs, pairs).map(pipe.register)
    for target, a, b, borrow in zip(stored, new, old_if_paired, borrows, strict=True):
        m.d.comb += target.eq((a.shift_left(1) - Cat(borrow, b).as_signed()).shift_right(1))
    sums = Pair(Signal(shape, name="sum_i"), Signal(shape, name="sum_q"))
    m.d.comb += [total.eq(a + b) for total, a, b in zip(sums, old, new_if_paired, strict=True)]

    turn = pipe.register(drains & given[-2]) if turns else Const(0)
    return Sums(_output(m, flow, pairs, gives, given, sums), inverted), turn


def _output(m: Module, flow: Flow, pairs: Value, gives: Value, given: Value, sums: Pair) -> Flow:
    """A block keeps the flags of its latest pair while it drains."""
    pipe = FreeRunning(m)
    with m.If(pairs):
        tag = TAG(pipe.register(flow.tag.as_value(), name="tag"))
        block, closes_frame = pipe.register(flow.place[len(given) :]), pipe.register(flow.last)
    place, last = Cat(pipe.register(given), block), pipe.register(closes_frame & given.all())
    return Flow(flag_later(m, gives), place, last, tag, sums)


def _register_if(m: Module, condition: Value, word: Pair) -> Pair:
    """`word` one clock on, or zero."""
    return choose(condition, word, Pair(Const(0), Const(0))).map(FreeRunning(m).register)


def _register_line(
    m: Module, stored: Pair, stride: int, stores: Value, drains: Value, next_pairs: Value
) -> tuple[Pair, Pair]:
    """A delay too short for a memory: its end, and a copy that is zero unless it is paired."""
    pipe = FreeRunning(m)
    if stride == 2:
        with m.If(stores):
            stored = stored.map(pipe.register)
    with m.If(stores | drains):
        old = stored.map(pipe.register)
    with m.If(stores | ~next_pairs):
        return old, _register_if(m, next_pairs, stored)

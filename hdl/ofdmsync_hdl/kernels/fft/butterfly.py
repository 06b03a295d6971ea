"""Butterflies with a single delay feedback, radix 2 and radix 2² (He and Torkelson, 1996).

A stage stores the first half of a block. During the second half it gives the sums and stores the
differences, which are then flushed whether or not another block follows.

There is no multiplexer round the adders. Each has one operand that is zero outside the second half,
which costs only a flip-flop's reset. The price is that differences come out as `later - earlier`;
with a borrow, that is the wanted difference with every bit inverted, which the next LUT undoes.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Signal, Value, signed

from ofdmsync_golden.config.kernels.fft import BLOCK_RAM_DEPTH
from ofdmsync_hdl.arithmetic import increment, invert_if
from ofdmsync_hdl.kernels.fft.frame_bus import FRAME_FLAGS, FrameBus, mux_pair
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag


class ButterflyOutput(NamedTuple):
    """A butterfly's output, straight from its adders."""

    bus: FrameBus
    inverted: Value
    """The word is a difference, and every bit of it is inverted."""


def radix_2(m: Module, bus: FrameBus, stride: int) -> ButterflyOutput:
    """Sums, then differences, of the words `stride` apart."""
    return _sdf_stage(m, bus, stride, rotates=False)[0]


def first_half_of_radix_4(m: Module, bus: FrameBus, stride: int) -> FrameBus:
    """The stage that, followed by `radix_2` with the same stride, makes a radix-4 butterfly.

    It pairs words `2 * stride` apart, and multiplies the later half of the differences by -j.
    """
    (sums, inverted), rotate = _sdf_stage(m, bus, 2 * stride, rotates=True)
    i, q = sums.word
    return sums._replace(word=mux_pair(rotate, Pair(~q, i), sums.word.map(invert_if, inverted)))


def _sdf_stage(
    m: Module, bus: FrameBus, stride: int, *, rotates: bool
) -> tuple[ButterflyOutput, Value]:
    """One stage, and a flag on the words to multiply by -j: their I is negated, not inverted."""
    pipe, bits, shape = FreeRunning(m), stride.bit_length(), signed(len(bus.word.i) + 1)
    emits: Value = Signal()
    emitted: Value = Signal(bits)
    next_emitted = increment(emitted, emits)
    m.d.sync += emitted.eq(next_emitted)
    m.d.comb += emits.eq(bus.valid & bus.position[bits - 1] | emitted[-1])
    lag = int(stride >= BLOCK_RAM_DEPTH)
    if lag:
        bus, emits, emitted = bus.registered(m), delayed_flag(m, emits), pipe.register(emitted)
    taken, flushes = bus.position[:bits], emitted[-1]
    pairs = bus.valid & taken[-1]

    # From here on, everything is one clock behind `bus`.
    stores, inverted = delayed_flag(m, bus.valid), pipe.register(flushes)
    new, new_if_paired = bus.word.map(pipe.register), _register_if(m, pairs, bus.word)
    stored = Pair(Signal(shape, name="stored_i"), Signal(shape, name="stored_q"))
    if stride <= 2:
        old, old_if_paired = _register_line(m, stored, stride, stores, inverted, taken[-1])
    else:
        line = ComplexMemory(m, shape.width, stride)
        line.write(stores, pipe.register(taken[:-1]), stored)
        oldest = line.read(next_emitted[:-1]).map(pipe.delay, lag)
        old, old_if_paired = oldest.map(pipe.register), _register_if(m, pairs, oldest)

    borrows = Pair(pairs & ~taken[-2] if rotates else pairs, pairs).map(pipe.register)
    for target, a, b, borrow in zip(stored, new, old_if_paired, borrows, strict=True):
        m.d.comb += target.eq((a.shift_left(1) - Cat(borrow, b).as_signed()).shift_right(1))
    sums = Pair(Signal(shape, name="sum_i"), Signal(shape, name="sum_q"))
    m.d.comb += [total.eq(a + b) for total, a, b in zip(sums, old, new_if_paired, strict=True)]

    rotate = pipe.register(flushes & emitted[-2]) if rotates else Const(0)
    return ButterflyOutput(_output(m, bus, pairs, emits, emitted, sums), inverted), rotate


def _output(
    m: Module, bus: FrameBus, pairs: Value, emits: Value, emitted: Value, sums: Pair
) -> FrameBus:
    """A block keeps the flags of its latest pair while its differences are flushed."""
    pipe = FreeRunning(m)
    with m.If(pairs):
        flags = FRAME_FLAGS(pipe.register(bus.flags.as_value(), name="flags"))
        block, closes_frame = pipe.register(bus.position[len(emitted) :]), pipe.register(bus.last)
    position, last = Cat(pipe.register(emitted), block), pipe.register(closes_frame & emitted.all())
    return FrameBus(delayed_flag(m, emits), position, last, flags, sums)


def _register_if(m: Module, condition: Value, word: Pair) -> Pair:
    """`word` one clock on, or zero."""
    return mux_pair(condition, word, Pair(Const(0), Const(0))).map(FreeRunning(m).register)


def _register_line(
    m: Module, stored: Pair, stride: int, stores: Value, flushes: Value, next_pairs: Value
) -> tuple[Pair, Pair]:
    """A delay too short for a memory: its end, and a copy that is zero unless it is paired."""
    pipe = FreeRunning(m)
    if stride == 2:
        with m.If(stores):
            stored = stored.map(pipe.register)
    with m.If(stores | flushes):
        old = stored.map(pipe.register)
    with m.If(stores | ~next_pairs):
        return old, _register_if(m, next_pairs, stored)

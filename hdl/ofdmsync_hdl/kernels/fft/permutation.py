"""Moving samples between lanes and clocks, so that a butterfly's inputs come side by side.

The bits of a sample's index in its frame are divided between its lane and its word's position.
Each function here exchanges some of those bits.
"""

from amaranth import Cat, Const, Module, Signal, Value

from ofdmsync_golden.config.kernels.fft import bit_reversal
from ofdmsync_hdl.kernels.fft.frame_bus import FRAME_FLAGS, LaneBus, Lanes, counter, mux_pair
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.streams import new_view

_LONGEST_SHIFT_REGISTER = 8


def transpose(m: Module, bus: LaneBus, *, reverse: bool = False) -> LaneBus:
    """From successive samples side by side, to each lane with a run of its own: x[n], x[n + N/2].

    With `reverse`, it reverses all bits of the index instead. A frame leaves once it is whole, and
    has no gaps. It is stored in the banks `lane ^ run`, so that no clock needs one bank twice.
    """
    pipe, bits, lanes = FreeRunning(m), len(bus.word[0].i), len(bus.word)
    lane_bits = lanes.bit_length() - 1
    banks = [ComplexMemory(m, bits, 2 << len(bus.position)) for _ in range(lanes)]

    bus = bus.carrying(_exchange(bus.word, bus.position[-lane_bits:])).registered(m)
    written_half = counter(m, bus.ends, 1)
    for bank, word in zip(banks, bus.word, strict=True):
        bank.write(bus.valid, Cat(bus.position, written_half), word)

    reading, position, last = _gapless_frame(m, bus.ends, len(bus.position))
    with m.If(bus.ends):
        flags = FRAME_FLAGS(pipe.register(bus.flags.as_value(), name="flags"))
    index = position[::-1] if reverse else position
    lane, offset = index[:lane_bits], index[lane_bits:]
    words = Lanes(
        bank.read(Cat(offset, lane ^ Const(n, lane_bits), ~written_half))
        for n, bank in enumerate(banks)
    )
    runs = _exchange(words.map(pipe.register), pipe.delay(lane, 2))
    runs = Lanes(runs[n] for n in bit_reversal(lanes)) if reverse else runs
    return LaneBus(reading, position, last, flags, words).later(m, runs, 2).registered(m)


def commutate(m: Module, bus: LaneBus, bit: int) -> LaneBus:
    """Samples 2**bit clocks apart go to neighbouring lanes, and the lane's top bit to their place.

    Delay the lower half of the lanes, switch, and delay the upper half. Frames may have no gaps.
    """
    clocks, half, crossed = 1 << bit, len(bus.word) // 2, bus.position[bit]
    words: list[Pair] = []
    for upper, lower in zip(bus.word[:half], bus.word[half:], strict=True):
        earlier, later = _exchange(Lanes([upper, _delay(m, lower, clocks)]), crossed)
        words += [_delay(m, earlier, clocks), later]

    bus = _later(m, bus, Lanes(words), clocks)
    # This bit is taken from the switch, so that a multiplexer behind it shares the switch's LUTs.
    return bus._replace(position=Cat(bus.position[:bit], ~crossed, bus.position[bit + 1 :]))


def _later(m: Module, bus: LaneBus, words: Lanes, clocks: int) -> LaneBus:
    """As `bus.later`. Over a long delay, a gapless frame is counted afresh."""
    if clocks <= _LONGEST_SHIFT_REGISTER:
        return bus.later(m, words, clocks)
    starts = bus.valid & (bus.position == clocks - 1)
    flags = new_view(FRAME_FLAGS, reset_less=True)
    with m.If(bus.ends):
        m.d.sync += [flags[name].eq(bus.flags[name]) for name in ("short", "long", "overflow")]
    with m.If(starts):
        m.d.sync += flags.inverse.eq(bus.flags.inverse)
    return LaneBus(*_gapless_frame(m, starts, len(bus.position)), flags, words)


def _exchange(words: Lanes, mask: Value) -> Lanes:
    """Lane n gets the word of lane `n ^ mask`."""
    for bit in range(len(mask)):
        words = Lanes(
            mux_pair(mask[bit], words[n ^ 1 << bit], word) for n, word in enumerate(words)
        )
    return words


def _gapless_frame(m: Module, start: Value, bits: int) -> tuple[Value, Value, Value]:
    """`valid`, `position` and `last` of a frame of 2**bits words, from the clock after `start`."""
    valid = Signal()
    position = counter(m, valid, bits)
    last = position.all()
    m.d.sync += valid.eq(start | valid & ~last)
    return valid, position, last


def _delay(m: Module, word: Pair, clocks: int) -> Pair:
    pipe = FreeRunning(m)
    if clocks <= _LONGEST_SHIFT_REGISTER:
        return word.map(pipe.delay, clocks)
    line = ComplexMemory(m, len(word.i), clocks, in_block=True)
    address = counter(m, Const(1), clocks.bit_length() - 1)
    line.write(Const(1), pipe.delay(address, 2), word)  # a read takes the other two clocks
    return line.read(address).map(pipe.register)

"""Several samples on each clock: a radix-2² multi-path delay commutator (Garrido et al., 2013).

Commutators bring each butterfly's inputs side by side, so every adder works on every clock.
The lanes always hold adjacent bits of a sample's index: first the top ones, and finally the lowest.
"""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.kernels.fft import FftConfig, FftPass
from ofdmsync_hdl.arithmetic import add_rounded, overflows, round_even, subtract_rounded
from ofdmsync_hdl.kernels.fft.frame_bus import LaneBus, Lanes, mux_pair
from ofdmsync_hdl.kernels.fft.permutation import commutate, transpose
from ofdmsync_hdl.kernels.fft.scaling import flag_overflow
from ofdmsync_hdl.kernels.fft.twiddle import rotate_lanes
from ofdmsync_hdl.parts.stages import FreeRunning, Pair


def multipath_transform(m: Module, config: FftConfig, bus: LaneBus) -> LaneBus:
    pipe, position_bits = FreeRunning(m), len(bus.position)
    bus = transpose(m, bus)
    for fft_pass in config.passes:
        lowest = fft_pass.stride.bit_length() - 1
        for bit in reversed(range(lowest, fft_pass.block.bit_length() - 1)):
            if bit < position_bits:
                bus = commutate(m, bus, bit)
            distance = 1 << max(bit - position_bits, 0)
            bus = _butterflies(m, bus, distance, _quarter_turns(bus, fft_pass, bit))
        rounded = bus.later(m, bus.word.map(_scale, fft_pass.shift).map(pipe.register))
        bus = _saturate(m, rounded, fft_pass.bits)
        if not fft_pass.is_final:
            rotated = rotate_lanes(m, config, bus, fft_pass, pipe.register(rounded.position))
            bus = _saturate(m, rotated, fft_pass.bits)
    return transpose(m, bus, reverse=True) if config.order == "natural" else bus


def _quarter_turns(bus: LaneBus, fft_pass: FftPass, bit: int) -> list[Value]:
    """For each butterfly, whether to multiply its second input by -j.

    That is so in the second stage of a radix-4 pass, for the differences of the first.
    """
    if fft_pass.radix == 2 or 1 << bit != fft_pass.stride:
        return [Const(0)] * (len(bus.word) // 2)
    return [bus.position[bit]] if len(bus.word) == 2 else [Const(0), Const(1)]


def _butterflies(m: Module, bus: LaneBus, distance: int, turns: list[Value]) -> LaneBus:
    """Sums and differences of the lanes `distance` apart, two clocks later."""
    pipe, words = FreeRunning(m), list(bus.word)
    firsts = (lane for lane in range(len(words)) if not lane & distance)
    for lane, turned in zip(firsts, turns, strict=True):
        a, b = words[lane], words[lane + distance]
        # -j·b is (q, ~i + 1), and the 1 is a carry into the adders.
        a, b = a.map(pipe.register), mux_pair(turned, Pair(b.q, ~b.i), b).map(pipe.register)
        with_carry, bits = Cat(pipe.register(turned), b.q).as_signed(), len(a.i) + 1
        sums = Pair(a.i + b.i, add_rounded(a.q, with_carry))
        differences = Pair(a.i - b.i, subtract_rounded(a.q, with_carry))
        for target, word in ((lane, sums), (lane + distance, differences)):
            words[target] = word.map(pipe.register, signed(bits))
    return bus.later(m, Lanes(words), 2)


def _scale(part: Value, shift: int) -> Value:
    return round_even(part, shift) if shift > 0 else part.shift_left(-shift)


def _saturate(m: Module, bus: LaneBus, bits: int) -> LaneBus:
    """Two clocks later. One register clears and the next sets, which costs no LUT for each bit."""
    pipe = FreeRunning(m)

    def saturated(part: Value) -> Value:
        if len(part) <= bits:
            return pipe.register(pipe.register(part), signed(bits))
        negative, outside = part[-1], overflows(part, bits)
        cleared = pipe.register(Mux(outside & negative, 0, part[: bits - 1]))
        # An ECP5's flip-flop can be set only if it also powers up set.
        filled = Signal(bits - 1, init=2 ** (bits - 1) - 1, reset_less=True)
        m.d.sync += filled.eq(Mux(pipe.register(outside & ~negative), filled.init, cleared))
        return Cat(filled, pipe.delay(negative, 2)).as_signed()

    overflowed = pipe.register(Cat(Cat(word) for word in bus.word.map(overflows, bits)).any())
    checked = flag_overflow(m, bus.later(m, bus.word), overflowed)
    return checked.later(m, bus.word.map(saturated))

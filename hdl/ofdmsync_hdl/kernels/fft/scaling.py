"""What follows the butterflies of a pass: rounding and saturation."""

from collections.abc import Sequence

from amaranth import Array, Cat, Module, Signal, Value
from amaranth.hdl import ValueLike

from ofdmsync_hdl.arithmetic import invert_if, overflows, saturate
from ofdmsync_hdl.kernels.fft.butterfly import ButterflyOutput
from ofdmsync_hdl.kernels.fft.frame_bus import FRAME_FLAGS, FrameBus, Frames, W
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import new_view


def saturate_frame(m: Module, bus: FrameBus, bits: int) -> FrameBus:
    """Saturate at once, and flag the frame if any word of it needed that."""
    if len(bus.word.i) <= bits:
        return bus
    bus = flag_overflow(m, bus, Cat(bus.word.map(overflows, bits)).any())
    return bus._replace(word=bus.word.map(saturate, bits))


def flag_overflow(m: Module, bus: Frames[W], overflowed: Value) -> Frames[W]:
    """Flag each frame in which any word `overflowed`."""
    earlier, flags = Signal(), new_view(FRAME_FLAGS, reset_less=True)
    so_far = earlier | overflowed
    with m.If(bus.valid):
        m.d.sync += earlier.eq(so_far & ~bus.last)
    m.d.comb += [flags.eq(bus.flags), flags.overflow.eq(bus.flags.overflow | so_far)]
    return bus._replace(flags=flags)


def narrow(
    m: Module, sums: ButterflyOutput, bits: int, shifts: Sequence[int], choice: ValueLike = 0
) -> FrameBus:
    """Shift right by `shifts[choice]`, ties to even, saturate and undo the inversion.

    The words come straight from logic: the caller registers them.
    """
    pipe, (bus, inverted) = FreeRunning(m), sums
    dropped = max(0, *shifts)

    def aligned(part: Value) -> Value:
        options = [Cat(inverted.replicate(dropped - shift), part).as_signed() for shift in shifts]
        return pipe.register(Array(options)[choice] if len(set(shifts)) > 1 else options[0])

    exact = bus.word.map(aligned)
    rounded = exact.map(_round_even, dropped, pipe.register(inverted)).map(pipe.register)
    bus = saturate_frame(m, bus.later(m, rounded, 2), bits)
    return bus._replace(word=bus.word.map(invert_if, pipe.delay(inverted, 2)))


def _round_even(value: Value, shift: int, inverted: Value) -> Value:
    """Rounds a word whose bits may be inverted, and leaves them so: up is then down."""
    if shift == 0:
        return value
    low = invert_if(value, inverted)
    up = low[shift - 1] & (low[: shift - 1].any() | low[shift])
    return value.shift_right(shift) + Cat(up, up & inverted).as_signed()

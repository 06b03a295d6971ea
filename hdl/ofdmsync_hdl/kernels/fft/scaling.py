"""What follows the butterflies of a pass: rounding, saturation and the twiddle factors."""

from collections.abc import Sequence

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.hdl import ValueLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.kernels.fft import BLOCK_RAM_DEPTH, PRODUCT_GUARD_BITS, FftConfig
from ofdmsync_hdl.arithmetic import invert_if, look_up, overflows, saturate
from ofdmsync_hdl.kernels.fft.butterfly import ButterflyOutput
from ofdmsync_hdl.kernels.fft.frame_bus import FRAME_FLAGS, FrameBus, Frames, W
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.streams import new_view

TWIDDLE_STAGES = 5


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


def rotate(m: Module, config: FftConfig, bus: FrameBus, block: int, position: Value) -> FrameBus:
    """Multiply each word by the factor of its `position` in a block, given a clock ahead."""
    word = twiddle(m, config, bus.word, config.twiddles(block), position)
    return saturate_frame(m, bus.later(m, word, TWIDDLE_STAGES), config.word_bits)


def twiddle(
    m: Module, config: FftConfig, word: Pair, factors: tuple[Ints, Ints], index: Value
) -> Pair:
    """`word` times `factors[index]`, `TWIDDLE_STAGES` later, a bit wider. `index` leads by 1.

    The parts are (i + q)·cos - q·(cos + sin) and (i + q)·cos - i·(cos - sin): three multipliers.
    i + q has one bit too many, so its lowest bit bypasses the multiplier, with the rounding half.
    """
    pipe, bits, guard = FreeRunning(m), config.word_bits, PRODUCT_GUARD_BITS
    cosine, *sum_and_difference = _coefficients(m, bits, *factors, index)
    cos_plus_sin, cos_minus_sin = map(pipe.register, sum_and_difference)

    def truncated(product: Value) -> Value:
        """A rotation lengthens a part by at most one bit, so the bits above that can wrap."""
        return product.shift_right(config.twiddle_point - guard)[: guard + bits + 1].as_signed()

    # Every multiplier has operand registers that no logic drives, so they can be placed beside it.
    total = pipe.register(word.i + word.q)
    halved = multiply(pipe, total.shift_right(1), cosine)
    odd = Mux(pipe.register(total[0]), pipe.register(cosine), 0)
    rest = pipe.register(truncated(odd + (1 << (config.twiddle_point - 1))))
    shared = pipe.register(truncated(halved.shift_left(1)) + rest)

    word = word.map(pipe.delay, 2)
    products = Pair(multiply(pipe, word.q, cos_plus_sin), multiply(pipe, word.i, cos_minus_sin))
    others = products.map(truncated)
    product = others.map(lambda other: (shared - other)[guard : guard + bits + 1].as_signed())
    return product.map(pipe.register)


def _coefficients(
    m: Module, bits: int, cosines: Ints, sines: Ints, index: Value
) -> Sequence[Value]:
    """cos, cos + sin and cos - sin, two clocks after `index`."""
    pipe = FreeRunning(m)
    if len(cosines) < BLOCK_RAM_DEPTH:
        index, columns = pipe.register(index), (cosines, cosines + sines, cosines - sines)
        return [pipe.register(look_up(column, index, bits).as_signed()) for column in columns]
    # A block RAM is wide enough for two of them.
    table = ComplexMemory(m, bits, len(cosines), zip(cosines, cosines + sines, strict=True))
    cosine, cos_plus_sin = table.read(index).map(pipe.register)
    return cosine, cos_plus_sin, (cosine.shift_left(1) - cos_plus_sin)[:bits].as_signed()

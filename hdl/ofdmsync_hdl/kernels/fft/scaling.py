"""What follows the butterflies of a pass: rounding, saturation and the twiddle factors."""

from collections.abc import Sequence

from amaranth import Array, Cat, Module, Mux, Signal, Value

from ofdmsync_golden.config.kernels.fft import PRODUCT_GUARD_BITS, FftConfig
from ofdmsync_hdl.arithmetic import overflows, saturate
from ofdmsync_hdl.kernels.fft.butterfly import Sums, flipped
from ofdmsync_hdl.kernels.fft.frame_bus import TAG, Flow
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.stages import FreeRunning, Pair


def limit(m: Module, flow: Flow, bits: int) -> Flow:
    """Saturate at once, and tag the frame if any word of it needed that."""
    if len(flow.word.i) <= bits:
        return flow
    earlier, tag = Signal(), Signal(TAG)
    so_far = earlier | overflows(flow.word.i, bits) | overflows(flow.word.q, bits)
    with m.If(flow.valid):
        m.d.sync += earlier.eq(so_far & ~flow.last)
    m.d.comb += [tag.eq(flow.tag), tag.overflow.eq(flow.tag.overflow | so_far)]
    return flow._replace(tag=tag, word=flow.word.map(saturate, bits))


def narrow(m: Module, sums: Sums, bits: int, shifts: Sequence[int], choice: Value = 0) -> Flow:
    """Shift right by `shifts[choice]`, ties to even, saturate and undo the inversion.

    The words come straight from logic: the caller registers them.
    """
    pipe, (flow, inverted) = FreeRunning(m), sums
    dropped = max(0, *shifts)

    def aligned(part: Value) -> Value:
        options = [Cat(inverted.replicate(dropped - shift), part).as_signed() for shift in shifts]
        return pipe.register(Array(options)[choice] if len(set(shifts)) > 1 else options[0])

    exact = flow.word.map(aligned)
    rounded = exact.map(_round_even, dropped, pipe.register(inverted)).map(pipe.register)
    flow = limit(m, flow.later(m, rounded, 2), bits)
    return flow._replace(word=flow.word.map(flipped, pipe.delay(inverted, 2)))


def _round_even(value: Value, shift: int, inverted: Value) -> Value:
    """Rounds a word whose bits may be inverted, and leaves them so: up is then down."""
    if shift == 0:
        return value
    low = flipped(value, inverted)
    up = low[shift - 1] & (low[: shift - 1].any() | low[shift])
    return value.shift_right(shift) + Cat(up, up & inverted).as_signed()


def rotate(m: Module, config: FftConfig, flow: Flow, block: int, place: Value) -> Flow:
    """Multiply each word by the twiddle factor of its `place` in a block, given a clock ahead.

    It takes three multipliers no wider than the word. The sum of the word's parts has one bit too
    many, so its lowest bit goes round the multiplier, together with the rounding constant.
    """
    pipe, bits, guard = FreeRunning(m), config.word_bits, PRODUCT_GUARD_BITS
    cosines, sines = config.twiddles(block)
    table = ComplexMemory(m, bits, block, zip(cosines, cosines + sines, strict=True))
    cosine, plus = table.read(place).map(pipe.delay, 2)
    minus = (cosine.shift_left(1) - plus)[:bits].as_signed()

    def kept(product: Value) -> Value:
        """A rotation lengthens a part by at most one bit, so the bits above that can wrap."""
        return product.shift_right(config.twiddle_point - guard)[: guard + bits + 1].as_signed()

    word = flow.word.map(pipe.register)
    total = pipe.register(word.i + word.q)
    halved = pipe.register(total.shift_right(1) * cosine, name="product")
    rest = pipe.register(kept(Mux(total[0], cosine, 0) + (1 << (config.twiddle_point - 1))))
    shared = pipe.register(kept(halved.shift_left(1)) + rest)

    word = word.map(pipe.register)
    others = Pair(multiply(pipe, word.q, plus), multiply(pipe, word.i, minus)).map(kept)
    product = others.map(lambda other: (shared - other)[guard : guard + bits + 1].as_signed())
    return limit(m, flow.later(m, product.map(pipe.register), 5), bits)

"""What follows the butterflies of a pass: rounding, saturation and the twiddle factors."""

from collections.abc import Sequence

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_hdl.arithmetic import overflows, saturate
from ofdmsync_hdl.kernels.fft.butterfly import Sums, flipped
from ofdmsync_hdl.kernels.fft.flow import TAG, Flow, complex_memory, read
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
    """Shift right by `shifts[choice]`, ties to even, saturate and undo the inversion."""
    pipe, (flow, inverted) = FreeRunning(m), sums
    dropped = max(0, *shifts)

    def aligned(part: Value) -> Value:
        options = [Cat(inverted.replicate(dropped - shift), part).as_signed() for shift in shifts]
        return pipe.register(Array(options)[choice] if len(set(shifts)) > 1 else options[0])

    exact = flow.word.map(aligned)
    rounded = exact.map(_round_even, dropped, pipe.register(inverted)).map(pipe.register)
    flow = limit(m, flow.later(m, rounded, 2), bits)
    return flow._replace(word=flow.word.map(flipped, pipe.delay(inverted, 2))).registered(m)


def _round_even(value: Value, shift: int, inverted: Value) -> Value:
    """Rounds a word whose bits may be inverted, and leaves them so: up is then down."""
    if shift == 0:
        return value
    low = flipped(value, inverted)
    up = low[shift - 1] & (low[: shift - 1].any() | low[shift])
    return value.shift_right(shift) + Cat(up, up & inverted).as_signed()


def rotate(m: Module, config: FftConfig, flow: Flow, block: int, place: Value) -> Flow:
    """Multiply each word by the twiddle factor of its place in a block, which comes a clock early.

    The product is exact on three multipliers no wider than the word: the sum of the word's parts
    has one bit too many, so its lowest bit goes round the multiplier, with the rounding constant.
    """
    pipe, bits, point = FreeRunning(m), config.word_bits, config.twiddle_point
    factors = [{"i": int(i), "q": int(q)} for i, q in zip(*config.twiddles(block), strict=True)]
    factor = read(m, complex_memory(m, bits, block, factors), place).map(pipe.register)

    total = pipe.register(flow.word.i + flow.word.q)
    halved = pipe.register(total.shift_right(1) * factor.i, name="product")
    rest = pipe.register(Mux(total[0], factor.i, 0))
    rest = Cat(rest[: point - 1], rest.shift_right(point - 1) + Const(1)).as_signed()
    shared = pipe.register(halved.shift_left(1) + rest)

    word = flow.word.map(pipe.register)
    from_q = multiply(pipe, word.q, (factor.i + factor.q)[:bits].as_signed())
    from_i = multiply(pipe, word.i, (factor.i - factor.q)[:bits].as_signed())
    # A rotation lengthens a part by at most one bit.
    product = Pair(shared - from_q, shared - from_i).map(
        lambda part: pipe.register(part[point : point + bits + 1].as_signed())
    )
    return limit(m, flow.later(m, product, 4), bits)

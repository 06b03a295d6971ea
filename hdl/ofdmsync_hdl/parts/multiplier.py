"""Exact real and complex products, with registers on both sides of every multiplier."""

from amaranth import Module, Mux, Shape, Signal, Value, signed

from ofdmsync_hdl.parts.stages import Pair, Stages


def multiply(pipe: Stages, a: Value, b: Value) -> Signal:
    """`a * b`, `MULTIPLY_STAGES` later. One multiplier up to 18 by 18 signed bits."""
    a, b = pipe.register(a, name="factor"), pipe.register(b, name="factor")
    return pipe.register(a * b, name="product")


def scaled(pipe: Stages, a: Pair, b: Value) -> Pair:
    """A complex `a` times a real `b`, `MULTIPLY_STAGES` later, on two multipliers."""
    return a.map(lambda part: multiply(pipe, part, b))


def complex_multiply(
    pipe: Stages, a: Pair, b: Pair, *, conjugate: bool = False, multipliers: int = 4
) -> Pair:
    """`a * b`, or `a * conj(b)`, `COMPLEX_MULTIPLY_STAGES` later and one bit wider than a product.

    The form with 3 multipliers adds before it multiplies: give it operands that come straight from
    registers and have at most 17 bits.
    """
    if multipliers == 4:
        a, b = a.map(pipe.register), b.map(pipe.register)
        ii, qq, qi, iq = (
            pipe.register(x * y, name="product")
            for x, y in ((a.i, b.i), (a.q, b.q), (a.q, b.i), (a.i, b.q))
        )
        return _combine(ii, qq, qi, iq, conjugate).map(pipe.register, _product_shape(a, b))
    assert multipliers == 3, "for 1 or 2 multipliers, use folded_multiply"
    plus, minus = b.i + b.q, b.i - b.q
    shared = multiply(pipe, a.i + a.q, b.i)
    from_q = multiply(pipe, a.q, minus if conjugate else plus)
    from_i = multiply(pipe, a.i, plus if conjugate else minus)
    return Pair(shared - from_q, shared - from_i).map(pipe.register, _product_shape(a, b))


def folded_multiply(
    m: Module,
    pipe: Stages,
    valid: Value,
    a: Pair,
    b: Pair,
    *,
    conjugate: bool = False,
    multipliers: int = 2,
) -> Pair:
    """As `complex_multiply`, time-sharing 1 or 2 multipliers; `folded_stages(multipliers)` later.

    `valid` marks the operands. They must come at least `folded_clocks(multipliers)` stages apart.
    """
    if multipliers == 2:
        part = pipe.register(Mux(valid, a.i, pipe.register(a.q)))  # a.i, and then a.q
        with m.If(valid):
            held = b.map(pipe.register)
        qi, qq = pipe.register(part * held.i), pipe.register(part * held.q)
        product = _combine(pipe.register(qi), qq, qi, pipe.register(qq), conjugate)
        return product.map(pipe.register, _product_shape(a, b))
    assert multipliers == 1, "for 3 or 4 multipliers, use complex_multiply"
    with m.If(valid):
        held_a, held_b = a.map(pipe.register), b.map(pipe.register)
    second, third = pipe.delay(valid, 1), pipe.delay(valid, 2)
    # The products come in the order ii, qq, qi, iq.
    left = Mux(valid, a.i, Mux(second | third, held_a.q, held_a.i))
    right = Mux(valid, b.i, Mux(third, held_b.i, held_b.q))
    now = multiply(pipe, left, right)
    before = pipe.register(now)
    i, q = _combine(before, now, before, now, conjugate).map(pipe.register, _product_shape(a, b))
    return Pair(pipe.delay(i, 2), q)


def power(pipe: Stages, a: Pair) -> Signal:
    """`|a|**2`, unsigned, `COMPLEX_MULTIPLY_STAGES` later, on two multipliers."""
    i, q = (pipe.register(part * part, name="square") for part in a.map(pipe.register))
    return pipe.register(i + q, 2 * len(a.i), name="power")


def _combine(ii: Value, qq: Value, qi: Value, iq: Value, conjugate: bool) -> Pair:
    return Pair(ii + qq, qi - iq) if conjugate else Pair(ii - qq, qi + iq)


def _product_shape(a: Pair, b: Pair) -> Shape:
    return signed(len(a.i) + len(b.i) + 1)

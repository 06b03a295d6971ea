"""Rounding, saturation, signs and small tables, as combinational expressions."""

from collections.abc import Iterable

from amaranth import Cat, Const, Mux, Value


def round_shift(value: Value, shift: int) -> Value:
    """`value / 2**shift`, ties upwards."""
    if shift == 0:
        return value
    return value.shift_right(shift) + value[shift - 1]


def round_even(value: Value, shift: int) -> Value:
    """`value / 2**shift`, ties to even."""
    if shift == 0:
        return value
    kept = value.shift_right(shift)
    return kept + (value[shift - 1] & (value[: shift - 1].any() | kept[0]))


def add_rounded(value: Value, addend: Value) -> Value:
    """`value + round(addend / 2)` in one carry chain: the guard bit is the carry in."""
    return ((value.shift_left(1) | 1) + addend).shift_right(1)


def subtract_rounded(value: Value, subtrahend: Value) -> Value:
    """`value - round(subtrahend / 2)` in one carry chain."""
    return (value.shift_left(1) - subtrahend).shift_right(1)


def overflows(value: Value, bits: int) -> Value:
    """Whether a signed value needs more than `bits`. Looks at the top bits: no comparator."""
    top = value[min(bits, len(value)) - 1 :]
    return top.any() & ~top.all()


def saturate(value: Value, bits: int) -> Value:
    """Limit a signed value to a signed word."""
    if len(value) <= bits:
        return value
    limit = Cat((~value[-1]).replicate(bits - 1), value[-1])
    return Mux(overflows(value, bits), limit, value[:bits]).as_signed()


def invert_if(value: Value, condition: Value) -> Value:
    """Ones' complement, which negates a code n that stands for n + 1/2."""
    bits = value.as_unsigned() ^ condition.replicate(len(value))
    return bits.as_signed() if value.shape().signed else bits


def rough_abs(value: Value) -> Value:
    """`|value|` by ones' complement: 1 LSB low if it is negative, but with no adder."""
    return invert_if(value[:-1], value[-1])


def increment(count: Value, by: Value | int = 1) -> Value:
    """`count` plus a bit, which wraps. A short one is smaller as logic than as a carry chain."""
    if len(count) > 8:
        return (count + by)[: len(count)]
    return Cat(count[n] ^ Cat(by, count[:n]).all() for n in range(len(count)))


def at_least(value: Value, limit: int) -> Value:
    """`value >= limit`. For a short value that is smaller as logic than as a carry chain."""
    bits, offset = len(value), value.shape().signed << len(value) >> 1
    if bits > 12 or not 0 < limit + offset < 1 << bits:
        return value >= limit
    code = value.as_unsigned() ^ offset
    holds: Value = Const(1)
    for n in range(bits):
        holds = code[n] & holds if limit + offset >> n & 1 else code[n] | holds
    return holds


def look_up(codes: Iterable[int], index: Value, bits: int | None = None) -> Value:
    """`codes[index]` as logic, on the same clock. Negative codes need `bits`."""
    table = [int(code) for code in codes]
    bits = max(max(table).bit_length(), 1) if bits is None else bits
    index = index[: max(len(table) - 1, 1).bit_length()]
    # Each bit of the answer is one truth table over the index.
    columns = (sum((entry >> bit & 1) << n for n, entry in enumerate(table)) for bit in range(bits))
    return Cat(Const(column, 1 << len(index)).bit_select(index, 1) for column in columns)


def shift_add_multiply(value: Value, factor: int) -> Value:
    """`value` times a constant of a few bits, on adders."""
    terms = (value.shift_left(n) for n in range(factor.bit_length()) if factor >> n & 1)
    return Value.cast(sum(terms))

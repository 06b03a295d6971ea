"""Rounding and saturation as combinational expressions."""

from amaranth import Cat, Mux, Value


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

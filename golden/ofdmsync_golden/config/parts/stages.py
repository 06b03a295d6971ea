"""How many pipeline stages each arithmetic part takes."""

MULTIPLIER_BITS = 18
"""The widest signed operand of one hardware multiplier."""

MULTIPLY_STAGES = 2
COMPLEX_MULTIPLY_STAGES = 3


def folded_clocks(multipliers: int) -> int:
    """Clocks for each complex product on one to four multipliers."""
    return 4 // multipliers


def folded_stages(multipliers: int) -> int:
    return COMPLEX_MULTIPLY_STAGES + folded_clocks(multipliers) - 1


def lane_stages(multipliers: int) -> int:
    """Of a product on a complex lane."""
    return folded_stages(multipliers) + (multipliers == 3)


def normalise_stages(width: int) -> int:
    """For words of `width` bits. Also the width of the shift count."""
    return (width - 1).bit_length()


READ_STAGES = 3
"""Of a buffer or a table: the address register, the memory and its output register."""

RECIPROCAL_STAGES = 4


def divide_stages(bits: int) -> int:
    """For a quotient of `bits`. Divisions must start at least `bits` clocks apart."""
    return bits + 1


def parabola_stages(fraction_bits: int, reach_bits: int = 0) -> int:
    return divide_stages(fraction_bits + reach_bits + 1) + 3


def matrix_stages(lanes: int, is_complex: bool) -> int:
    """From the indices to a row's sum: a read, a product, a tree of adders and an accumulator."""
    product = COMPLEX_MULTIPLY_STAGES if is_complex else MULTIPLY_STAGES
    return READ_STAGES + product + (lanes - 1).bit_length() + 1

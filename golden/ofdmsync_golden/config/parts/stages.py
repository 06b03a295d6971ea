"""How many pipeline stages each arithmetic part takes."""

MULTIPLIER_BITS = 18
"""The widest signed operand of one hardware multiplier."""

MULTIPLY_STAGES = 2
COMPLEX_MULTIPLY_STAGES = 3


def folded_clocks(multipliers: int) -> int:
    """Clocks for each complex product on one or two multipliers."""
    return 4 // multipliers


def folded_stages(multipliers: int) -> int:
    return COMPLEX_MULTIPLY_STAGES + folded_clocks(multipliers) - 1


def normalise_stages(width: int) -> int:
    """For words of `width` bits. Also the width of the shift count."""
    return (width - 1).bit_length()

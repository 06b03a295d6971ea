"""How many pipeline stages each arithmetic part takes."""

MULTIPLIER_BITS = 18
"""The widest signed operand of one hardware multiplier."""

MULTIPLY_STAGES = 2
COMPLEX_MULTIPLY_STAGES = 3


def folded_clocks(multipliers: int) -> int:
    """Clocks for each complex product on one to four multipliers."""
    return 4 // multipliers


def folded_stages(multipliers: int) -> int:
    """Stages of a complex product that time-shares its multipliers."""
    return COMPLEX_MULTIPLY_STAGES + folded_clocks(multipliers) - 1


def lane_stages(multipliers: int) -> int:
    """Stages of a product on a complex `Lane`."""
    return folded_stages(multipliers) + (multipliers == 3)


def normalise_stages(width: int) -> int:
    """Stages that normalise a word of `width` bits; also the bits of the shift count."""
    return (width - 1).bit_length()


READ_STAGES = 3
"""Of a buffer or a table: the address register, the memory and its output register."""

PAGE_WORDS, BANK_PAGES = 2048, 4


def paged_stages(depth: int, page_words: int = PAGE_WORDS) -> int:
    """Of a read from a `PagedBuffer`: one more for each bank of pages."""
    return READ_STAGES + -(-depth // (page_words * BANK_PAGES))


RECIPROCAL_STAGES = 5


def divide_stages(bits: int) -> int:
    """Stages to a quotient of `bits`. Divisions must start at least `bits` clocks apart."""
    return bits + 1


def parabola_stages(fraction_bits: int, reach_bits: int = 0) -> int:
    return divide_stages(fraction_bits + reach_bits + 1) + 3


def matrix_stages(lanes: int, is_complex: bool) -> int:
    """From the indices to a row's sum: a read, a product, a tree of adders and an accumulator."""
    product = COMPLEX_MULTIPLY_STAGES if is_complex else MULTIPLY_STAGES
    return READ_STAGES + product + (lanes - 1).bit_length() + 1

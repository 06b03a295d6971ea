"""The order in which a symbol's code bits lie on its carriers, for transmitters and receivers."""

from collections.abc import Callable
from dataclasses import dataclass

from ofdmsync_golden.arrays import Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Interleaving:
    counts: tuple[int, ...]
    """Every number of data carriers that a symbol may have."""
    bits: tuple[int, ...]
    """And of bits on a carrier."""
    places: Callable[[int, int], Ints]
    """From those two to the place of each code bit. Carrier n holds `bits` from n * bits on."""
    strides: tuple[int, ...] | None = None
    """For each count, if `places` are the modem's: counters then stand in for their table."""

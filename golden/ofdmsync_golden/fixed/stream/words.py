"""The words that pass between the stages once for each symbol, as their ports have them.

A symbol's samples, bins and gains are arrays of codes, with (i, q) on the first axis.
"""

from typing import Any, NamedTuple

from ofdmsync_golden.compiled import jitable
from ofdmsync_golden.config.stream.format import BIN_BITS, INVERSE_POINT
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate


class Symbol(NamedTuple):
    action: int
    place: int
    age: int
    round: int
    pairing: int
    sample: int
    number: int
    cfo: int
    sfo: int
    last: int = 0


class Match(NamedTuple):
    found: int = 0
    shift: int = 0
    correction: int = 0


class Turns(NamedTuple):
    measured: int = 0
    turn: int = 0
    tilt: int = 0


class State(NamedTuple):
    estimated: int = 0
    delivered: int = 0
    lost: int = 0
    noise: int = 0


class Placing(NamedTuple):
    profiled: int = 0
    error: int = 0
    outside: int = 0
    lost: int = 0


@jitable
def pilot_gain(band: Any, pilot: Any) -> tuple[int, int]:
    """The bin of a table's `pilot`, times that pilot's inverse."""
    i, q = band[0, pilot["index"]], band[1, pilot["index"]]
    x, y = pilot["inverse_i"], pilot["inverse_q"]
    return (
        saturate(round_shift(i * x - q * y, INVERSE_POINT), BIN_BITS),
        saturate(round_shift(q * x + i * y, INVERSE_POINT), BIN_BITS),
    )

"""The arguments of `open_capture` that the containers' readers take."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from ofdmsync.captures.datatype import Datatype
from ofdmsync_golden.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    datatype: Datatype | None
    rate: float | None
    channel: int
    columns: tuple[str, ...]
    radix: str | None
    valid: str | None
    recording: str | None


def check_index(flag: str, value: object, lowest: int) -> None:
    if not isinstance(value, Integral) or int(value) < lowest:
        raise InputError(f"{flag} is {value!r}: give a whole number, {lowest} or more")


def is_rate(value: object) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf

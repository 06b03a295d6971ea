"""A burst core's input and output: cutting a burst to length, scaling it, and the `result`."""

from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.config.ports import Port, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import headroom, scale


class ScaledBurst(NamedTuple):
    samples: Pair
    shift: int
    status: Status


def take(burst: Words, length: int) -> tuple[Words, Status]:
    """The first `length` words, completed with zeros, and OK, SHORT or LONG."""
    words = np.zeros(length, burst.dtype)
    words[: len(burst)] = burst[:length]
    if len(burst) == length:
        return words, Status.OK
    return words, Status.SHORT if len(burst) < length else Status.LONG


def take_scaled(
    burst: Words, length: int, input_bits: int, bits: int, prefix: str = ""
) -> ScaledBurst:
    """What a `BurstBuffer` replays: the samples scaled up to fill words of `bits`."""
    words, status = take(burst, length)
    samples = Pair.of(words, prefix)
    shift = headroom(samples, input_bits)
    if status.usable and shift == input_bits - 1:
        status = Status.SILENT
    return ScaledBurst(samples.map(scale, shift, input_bits, bits), shift, status)


def report(port: Port, status: Status, **fields: Any) -> Words:
    """A `result` word. Its fields are zero if the status is SHORT or SILENT."""
    shown = {} if status in (Status.SHORT, Status.SILENT) else fields
    return port.words(status=status, last=1, **shown)

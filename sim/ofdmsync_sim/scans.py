"""Stimuli that scan levels, stalls and moments of reset, each within a budget of clocks."""

from collections.abc import Iterator

import numpy as np

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_hdl.design import Design
from ofdmsync_sim.runs import Run

_LEVEL_CLOCKS = 20_000
_RESET_CLOCKS = 15_000
_SHORT_CLOCKS = 2_000
_MOST_SHORT = 48
_LEVELS_PER_BIT = 12
_LOUDEST_BITS = 3


def every_level(design: Design, ordinary: Vectors, rng: np.random.Generator) -> Vectors:
    """The traffic again and again, with a level for each burst: from a code of one to clipping."""
    port = design.inputs[0].port
    scaled = [field for field in port.fields if field.signed]
    bits = max((field.bits for field in scaled), default=1)
    bursts = int(ordinary[port.name]["last"].sum())
    affordable = _LEVEL_CLOCKS // _clocks(design, ordinary[port.name])
    repeats = max(min(-(-_LEVELS_PER_BIT * bits // bursts), affordable), 1)
    vectors = {name: np.tile(words, repeats) for name, words in ordinary.items()}

    words, count = vectors[port.name], repeats * bursts
    peaks = 2.0 ** (_LOUDEST_BITS - (bits + _LOUDEST_BITS - 1) * _spread(count, rng))
    pieces = np.split(words, np.flatnonzero(words["last"][:-1]) + 1)
    for burst, peak in zip(pieces, rng.permutation(peaks), strict=True):
        now = max((np.abs(burst[field.name]).max() / -field.low for field in scaled), default=0)
        for field in scaled if now else ():
            burst[field.name] = field.code(field.value(burst[field.name]) * peak / now)
    return vectors


def short_bursts(design: Design, ordinary: Vectors, rng: np.random.Generator) -> Vectors:
    """For a core with one input: results so close together that a stall finds every stage full."""
    name, timing = design.inputs[0].name, design.timing
    count = min(_SHORT_CLOCKS // (timing.burst_gap + timing.clocks_per_sample) + 1, _MOST_SHORT)
    ends = np.cumsum(rng.integers(1, 5, count))
    words = np.resize(ordinary[name], ends[-1])
    words["last"] = np.isin(np.arange(1, len(words) + 1), ends)
    return {name: words}


def timed_resets(
    design: Design, cut_short: Vectors, ordinary: Vectors, rng: np.random.Generator
) -> Iterator[Run]:
    """A register that misses its reset shows only if it is in use on that very clock."""
    words = ordinary[design.inputs[0].name]
    burst = int(np.argmax(words["last"])) + 1
    span = burst * design.timing.clocks_per_sample + design.timing.latency
    count = min(_RESET_CLOCKS // (span // 2 + _clocks(design, words)), span)
    for delay in (span * _spread(count, rng)).astype(int).tolist():
        yield Run(f"reset after {delay} clocks", cut_short, "paced", cut=(1, delay))
        yield Run(f"after the reset after {delay} clocks", ordinary, "paced")


def _spread(count: int, rng: np.random.Generator) -> Real:
    """One number from each of `count` equal parts of 0 to 1."""
    return (np.arange(count) + rng.random(count)) / max(count, 1)


def _clocks(design: Design, words: Words) -> int:
    timing = design.timing
    pauses = int(words["last"].sum()) * timing.burst_gap
    return len(words) * timing.clocks_per_sample + pauses + timing.latency

"""The bench's test plan: from a core's stimuli to corner cases, handshake patterns and resets.

The first stimulus is the `ordinary` one, from which the others are derived. Sweeps are long
stimuli that vary the level, the stalls or the moment of reset, in a budget of clocks.
"""

from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.ports import Field, Vectors, Words
from ofdmsync_hdl.design import Design
from ofdmsync_sim.runs import Run, Traffic

_SHORT = "short bursts"
_LEVEL_CLOCKS = 20_000
_RESET_CLOCKS = 15_000
_SHORT_CLOCKS = 2_000
_MAX_SHORT_BURSTS = 48
_LEVELS_PER_BIT = 12
_OVERDRIVE_BITS = 3  # the loudest burst clips by 18 dB


def with_corners(
    design: Design, stimuli: dict[str, Vectors], rng: np.random.Generator
) -> dict[str, Vectors]:
    """The stimuli, and the first of them again with extreme values on the main input."""
    port = design.inputs[0].port
    ordinary = next(iter(stimuli.values()))
    words = ordinary[port.name]

    def filled(codes: Callable[[Field], Ints | int]) -> Vectors:
        changed = words.copy()
        for field in port.fields:
            if field.signed:
                changed[field.name] = codes(field)
        return ordinary | {port.name: changed}

    corners = {
        "full scale": filled(lambda field: rng.choice([field.low, field.high], len(words))),
        "all zero": filled(lambda field: 0),
        "most negative": filled(lambda field: field.low),
    }
    if len(design.inputs) == 1:
        ragged = words.copy()
        ragged["last"] = 0
        ragged["last"][[0, int(rng.integers(len(words))), -1]] = 1
        corners["ragged bursts"] = {port.name: ragged}
    return stimuli | corners


def with_sweeps(
    design: Design, stimuli: dict[str, Vectors], rng: np.random.Generator
) -> dict[str, Vectors]:
    """The stimuli and the sweeps, which are too long for an exported testbench or a board."""
    ordinary = next(iter(stimuli.values()))
    sweeps = {"every level": _level_sweep(design, ordinary, rng)}
    if len(design.inputs) == 1:
        sweeps[_SHORT] = _short_bursts(design, ordinary, rng)
    return stimuli | sweeps


def plan_runs(design: Design, cases: dict[str, Vectors], rng: np.random.Generator) -> list[Run]:
    """`cases` come from `with_corners`, and have their expected outputs added."""
    (first, ordinary), *others = cases.items()
    # The runs that are cut short carry other data than the next, so that any leftover shows.
    loud = cases["full scale"]
    burst = int(np.argmax(ordinary[design.inputs[0].name]["last"])) + 1
    busy = int(rng.integers(design.timing.latency + 1))
    traffic: tuple[Traffic, ...] = ("random", "backpressure")
    patterns = dict(zip((name for name, _ in others), cycle(traffic), strict=False))
    patterns[_SHORT] = "backpressure"
    return [
        Run(f"{first}, at the stated pace", ordinary, "paced"),
        Run(
            "reset in mid-burst",
            loud,
            "random",
            stop_after=(int(rng.integers(burst // 2, burst)), 0),
        ),
        Run(f"{first}, with gaps and stalls", ordinary, "random"),
        Run("reset while busy", ordinary, "backpressure", stop_after=(burst, busy)),
        *(Run(name, vectors, patterns[name]) for name, vectors in others),
        Run(f"{first}, backed up", ordinary, "backpressure"),
    ]


def _level_sweep(design: Design, ordinary: Vectors, rng: np.random.Generator) -> Vectors:
    """`ordinary` repeated, with each burst scaled to its own peak, from 1 LSB to clipping."""
    port = design.inputs[0].port
    scaled = [field for field in port.fields if field.signed]
    bits = max((field.bits for field in scaled), default=1)
    bursts = int(ordinary[port.name]["last"].sum())
    affordable = _LEVEL_CLOCKS // _clocks(design, ordinary[port.name])
    repeats = max(min(-(-_LEVELS_PER_BIT * bits // bursts), affordable), 1)
    vectors = {name: np.tile(words, repeats) for name, words in ordinary.items()}

    words, count = vectors[port.name], repeats * bursts
    peaks = 2.0 ** (_OVERDRIVE_BITS - (bits + _OVERDRIVE_BITS - 1) * _stratified(count, rng))
    pieces = np.split(words, np.flatnonzero(words["last"][:-1]) + 1)
    for burst, peak in zip(pieces, rng.permutation(peaks), strict=True):
        level = max((np.abs(burst[field.name]).max() / -field.low for field in scaled), default=0)
        for field in scaled if level else ():
            burst[field.name] = field.code(field.value(burst[field.name]) * peak / level)
    return vectors


def _short_bursts(design: Design, ordinary: Vectors, rng: np.random.Generator) -> Vectors:
    """For a core with one input: results so close together that a stall finds every stage full."""
    name, timing = design.inputs[0].name, design.timing
    affordable = _SHORT_CLOCKS // (timing.burst_gap + timing.clocks_per_sample) + 1
    count = min(affordable, _MAX_SHORT_BURSTS)
    ends = np.cumsum(rng.integers(1, 5, count))
    words = np.resize(ordinary[name], ends[-1])
    words["last"] = np.isin(np.arange(1, len(words) + 1), ends)
    return {name: words}


def reset_sweep(
    design: Design, interrupted: Vectors, ordinary: Vectors, rng: np.random.Generator
) -> Iterator[Run]:
    """Pairs of runs: `interrupted`, reset at some clock of its first burst, and then `ordinary`.

    A register that lacks its reset shows only if it is in use on that very clock.
    """
    words = ordinary[design.inputs[0].name]
    burst = int(np.argmax(words["last"])) + 1
    span = burst * design.timing.clocks_per_sample + design.timing.latency
    count = min(_RESET_CLOCKS // (span // 2 + _clocks(design, words)), span)
    for delay in (span * _stratified(count, rng)).astype(int).tolist():
        yield Run(f"reset after {delay} clocks", interrupted, "paced", stop_after=(1, delay))
        yield Run(f"after the reset after {delay} clocks", ordinary, "paced")


def _stratified(count: int, rng: np.random.Generator) -> Real:
    """One random number from each of `count` equal parts of 0 to 1."""
    return (np.arange(count) + rng.random(count)) / max(count, 1)


def _clocks(design: Design, words: Words) -> int:
    """How long the words take at the stated pace."""
    timing = design.timing
    pauses = int(words["last"].sum()) * timing.burst_gap
    return len(words) * timing.clocks_per_sample + pauses + timing.latency

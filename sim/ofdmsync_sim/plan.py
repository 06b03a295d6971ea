"""From a core's stimuli to the bench's runs: corner inputs, traffic patterns and resets."""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Field, Vectors
from ofdmsync_hdl.design import Design
from ofdmsync_sim.runs import Run, Traffic
from ofdmsync_sim.scans import every_level, short_bursts

_SHORT = "short bursts"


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


def with_scans(
    design: Design, stimuli: dict[str, Vectors], rng: np.random.Generator
) -> dict[str, Vectors]:
    """With the long cases, which only the bench plays: they do not travel with a core."""
    ordinary = next(iter(stimuli.values()))
    scans = {"every level": every_level(design, ordinary, rng)}
    if len(design.inputs) == 1:
        scans[_SHORT] = short_bursts(design, ordinary, rng)
    return stimuli | scans


def plan_runs(design: Design, cases: dict[str, Vectors], rng: np.random.Generator) -> list[Run]:
    """`cases` come from `with_corners`, and have their expected outputs added."""
    (first, ordinary), *others = cases.items()
    # The runs that are cut short carry other data than the next, so that any leftover shows.
    loud = cases["full scale"]
    burst = int(np.argmax(ordinary[design.inputs[0].name]["last"])) + 1
    busy = int(rng.integers(design.timing.latency + 1))
    traffic: tuple[Traffic, ...] = ("random", "backed-up")
    patterns = dict(zip((name for name, _ in others), cycle(traffic), strict=False))
    patterns[_SHORT] = "backed-up"
    return [
        Run(f"{first}, at the stated pace", ordinary, "paced"),
        Run("reset in mid-burst", loud, "random", cut=(int(rng.integers(burst // 2, burst)), 0)),
        Run(f"{first}, with gaps and stalls", ordinary, "random"),
        Run("reset while busy", ordinary, "backed-up", cut=(burst, busy)),
        *(Run(name, vectors, patterns[name]) for name, vectors in others),
        Run(f"{first}, backed up", ordinary, "backed-up"),
    ]

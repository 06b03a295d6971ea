"""The bench's test plan: from a core's stimuli to corner cases, handshake patterns and resets.

The first stimulus is the `ordinary` one, from which the others are derived.
"""

from collections.abc import Callable
from itertools import cycle

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Field, Vectors
from ofdmsync_hdl.design import Design
from ofdmsync_sim.runs import Run, Traffic
from ofdmsync_sim.sweeps import level_sweep, short_bursts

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


def with_sweeps(
    design: Design, stimuli: dict[str, Vectors], rng: np.random.Generator
) -> dict[str, Vectors]:
    """The stimuli and the sweeps, which are too long for an exported testbench or a board."""
    ordinary = next(iter(stimuli.values()))
    sweeps = {"every level": level_sweep(design, ordinary, rng)}
    if len(design.inputs) == 1:
        sweeps[_SHORT] = short_bursts(design, ordinary, rng)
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

"""From a scenario's arrays to a core's words, and checks that the two fit."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.lanes import one_lane, side_by_side
from ofdmsync_golden.config.ports import Vectors, Words, antenna_prefixes, count_antennas
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Scenario

LEVEL = 1 / 8
"""Mean rms of a trial's samples or carriers, in full scales: the strongest fades do not clip."""


def burst_words(config: CoreConfig, samples: Complex, **codes: ArrayLike) -> Words:
    """Words for the main input, in which each row of samples [..., time] is a burst.

    A port with fields for several antennas takes [..., antenna, time], or [time] for all alike.
    """
    port, lane = config.inputs[0], one_lane(config.inputs[0])
    prefixes = antenna_prefixes(count_antennas(field.name for field in lane.fields))
    has_axis = len(prefixes) > 1 and np.ndim(samples) > 1
    rows = list(np.moveaxis(samples, -2, 0)) if has_axis else [samples] * len(prefixes)
    for prefix, row in zip(prefixes, rows, strict=True):
        codes |= lane.complex_codes(row, prefix, clip=True)
    return side_by_side(port, lane.bursts(**codes))


def burst_vectors(config: CoreConfig, *each: Complex) -> Vectors:
    """The `burst_words` of one array after another, by the main input's name."""
    port = config.inputs[0]
    return {port.name: port.join(burst_words(config, samples) for samples in each)}


def join_cases(config: CoreConfig, cases: Mapping[str, list[Words]]) -> dict[str, Vectors]:
    """Stimuli from each case's bursts on the main input."""
    port = config.inputs[0]
    return {name: {port.name: port.join(parts)} for name, parts in cases.items()}


def resized(words: Words, length: int) -> Words:
    """The words, cut or repeated, as one burst of that length."""
    burst = np.resize(words, length)
    burst["last"] = np.arange(length) == length - 1
    return burst


def parameters_of(config: CoreConfig, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(config, name) for name in names}


def require_same(config: CoreConfig, scenario: Scenario, *names: str) -> None:
    """Refuse trials that were drawn for another config."""
    for name in names:
        drawn, built = getattr(scenario, name), getattr(config, name)
        require(
            drawn == built,
            f"the scenario's {name} is {drawn} and the core's is {built}: "
            f"change it with --set {name}=..., which the scenario follows",
        )


def require_link(fits: bool, core: str, built: Link, sent: Link | str) -> None:
    cure = "give both the same link, with --link"
    require(fits, f"{core} is made for {built}, and the scenario sends {sent}: {cure}")

"""Test vectors for a core's exported testbench and for its board self-test."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Entry
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_hdl.design import Design
from ofdmsync_sim.plan import with_corners


def all_vectors(entry: Entry[Any], config: CoreConfig, design: Design) -> Vectors:
    """The bench's cases, end to end, with the fixed model's outputs."""
    return _with_outputs(entry, config, *_cases(entry, config, design))


def stored_vectors(
    entry: Entry[Any], config: CoreConfig, design: Design, fits: Callable[[Vectors], object]
) -> tuple[Vectors, bool] | None:
    """Like `all_vectors`, but only the cases that fit; None if nothing does.

    If even the first is too long, its main input is cut. The flag tells whether its bursts are
    still whole.
    """
    first, *others = _cases(entry, config, design)
    if fits(vectors := _with_outputs(entry, config, first)):
        for case in others:
            if fits(longer := _with_outputs(entry, config, vectors, case)):
                vectors = longer
        return vectors, True
    main = config.inputs[0].name
    for words, whole in _shortened(first[main]):
        vectors = _with_outputs(entry, config, first | {main: words})
        if fits(vectors) and any(len(vectors[port.name]) for port in config.outputs):
            return vectors, whole
    return None


def _cases(entry: Entry[Any], config: CoreConfig, design: Design) -> list[Vectors]:
    rng = np.random.default_rng(0)
    return list(with_corners(design, entry.stimuli(config, rng), rng).values())


def _with_outputs(entry: Entry[Any], config: CoreConfig, *cases: Vectors) -> Vectors:
    inputs = {
        port.name: port.join(case[port.name] for case in cases if port.name in case)
        for port in config.inputs
    }
    inputs = entry.completed(config, inputs)
    return inputs | entry.model(config).push(inputs)


def _shortened(words: Words) -> Iterator[tuple[Words, bool]]:
    """Ever fewer whole bursts, and then ever less of the first."""
    ends = np.flatnonzero(words["last"]) + 1
    count = len(ends)
    while count := count * 3 // 4:
        yield words[: ends[count - 1]], True
    length = ends[0]
    while length := length * 3 // 4:
        cut = words[:length].copy()
        cut["last"][-1] = 1
        yield cut, False

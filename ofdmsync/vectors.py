"""The vectors that travel with a core: in its exported testbench and in its board self-test."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Entry
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_hdl.design import Design
from ofdmsync_sim.plan import with_corners


def stored_vectors(
    entry: Entry[Any], config: CoreConfig, design: Design, fits: Callable[[Vectors], object]
) -> tuple[Vectors, bool] | None:
    """The bench's cases that fit, end to end, with the fixed model's answers.

    If even the first is too long, its main input is cut. The flag tells whether its bursts are
    still whole. None if nothing fits.
    """
    rng = np.random.default_rng(0)
    first, *others = with_corners(design, entry.stimuli(config, rng), rng).values()

    def answered(*cases: Vectors) -> Vectors:
        inputs = {
            port.name: port.join(case[port.name] for case in cases if port.name in case)
            for port in config.inputs
        }
        return inputs | entry.model(config).push(inputs)

    if fits(vectors := answered(first)):
        for case in others:
            if fits(longer := answered(vectors, case)):
                vectors = longer
        return vectors, True
    main = config.inputs[0].name
    for words, whole in _shortened(first[main]):
        vectors = answered(first | {main: words})
        if fits(vectors) and any(len(vectors[port.name]) for port in config.outputs):
            return vectors, whole
    return None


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

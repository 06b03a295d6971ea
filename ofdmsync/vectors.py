"""Test vectors for a core's exported testbench and for its board self-test."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Entry
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words, split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.design import Design
from ofdmsync_sim.plan import with_corners

_STATEMENT = re.compile(r"^ *(?:always|assign)\b", re.MULTILINE)
_ICARUS_STATEMENTS = 400_000_000
"""Statements times clocks in a minute of Icarus, which takes 0.06 to 0.18 µs for each."""


def all_vectors(entry: Entry[Any], config: CoreConfig, design: Design) -> Vectors:
    """The bench's cases, end to end, with the fixed model's outputs."""
    return _with_outputs(entry, config, *_cases(entry, config, design))


def short_vectors(entry: Entry[Any], config: CoreConfig, design: Design) -> Vectors:
    """Like `all_vectors`, but only the cases that Icarus plays in about a minute.

    If even the first is too long, its main input is cut, but never below one estimate.
    """
    statements = len(_STATEMENT.findall(design.verilog))
    main, timing = config.inputs[0].name, config.timing
    affordable = _ICARUS_STATEMENTS // statements

    def clocks(words: Words) -> int:
        pauses = (int(words["last"].sum()) - 1) * timing.burst_gap
        return len(words) * timing.clocks_per_sample + pauses + timing.latency

    first, *others = _cases(entry, config, design)
    chosen, words = [first], first[main]
    for case in others:
        if clocks(longer := np.concatenate([words, case[main]])) <= affordable:
            chosen, words = [*chosen, case], longer
    vectors = _with_outputs(entry, config, *chosen)
    for words, _ in _shortened(first[main]):
        if clocks(vectors[main]) <= affordable:
            break
        shorter = _with_outputs(entry, config, first | {main: words})
        if not _has_an_estimate(config, shorter):
            break
        vectors = shorter
    return vectors


def longest_settings(entry: Entry[Any], config: CoreConfig, design: Design) -> int:
    """Words in the longest group of settings among the bench's cases."""
    given = (case["settings"] for case in _cases(entry, config, design) if "settings" in case)
    return max((len(group) for words in given for group in split_bursts(words)[0]), default=1)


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


def _has_an_estimate(config: CoreConfig, vectors: Vectors) -> bool:
    is_ok = "result" not in vectors or Status.OK in vectors["result"]["status"]
    return is_ok and all(len(vectors[port.name]) for port in config.outputs)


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

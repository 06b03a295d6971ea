"""Stimuli, comparisons and readers that the entries of several kernels share."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ofdmsync.catalog.entry import C, Comparison, Readout
from ofdmsync.catalog.shared_words import burst_words, parameters_of, require_same, resized
from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Port, Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.scenarios.base import Arrays
from ofdmsync_golden.scenarios.tones import ToneScenario


def random_bursts(
    port: Port, rng: np.random.Generator, lengths: Iterable[int], *, corners: bool = False
) -> Words:
    """Codes from all of each field's range, or only from its ends and from around zero."""
    ends = np.cumsum(list(lengths))
    codes = {}
    for field in port.fields:
        special = np.clip([field.low, field.low + 1, -1, 0, 1, field.high], field.low, field.high)
        codes[field.name] = (
            rng.choice(special, ends[-1])
            if corners
            else rng.integers(field.low, field.high, ends[-1], endpoint=True)
        )
    return port.words(**codes, last=np.isin(np.arange(1, ends[-1] + 1), ends))


def retuned_stimuli(config: CoreConfig, rng: np.random.Generator) -> dict[str, Vectors]:
    """For a kernel with `samples` and `settings`."""

    def retuned(corners: bool) -> Vectors:
        samples = random_bursts(config.port("samples"), rng, (60, 1, 70), corners=corners)
        samples["update"] = rng.random(len(samples)) < 0.15
        samples["update"][0] = 1
        groups = rng.integers(1, 3, samples["update"].sum())
        settings = random_bursts(config.port("settings"), rng, groups, corners=corners)
        return {"samples": samples, "settings": settings}

    return {
        "steady": {"samples": random_bursts(config.port("samples"), rng, (40, 30))},
        "retuned": retuned(corners=False),
        "corners": retuned(corners=True),
    }


def retuned_trials(config: CoreConfig, trials: Complex, codes: dict[str, Ints]) -> Vectors:
    """A burst for each of `trials` [trial, time], with its own settings from `codes` [trial]."""
    samples = burst_words(config, trials, update=np.arange(trials.shape[-1]) == 0)
    return {"samples": samples, "settings": config.port("settings").words(**codes, last=1)}


def _read_rows(config: CoreConfig, scenario: ToneScenario, out: Readout) -> Arrays:
    return {port: out.complex(port).reshape(-1, scenario.length) for port in out.words}


def tone_comparison(
    tones: type[ToneScenario],
    parameters: Iterable[str],
    to_words: Callable[[C, Arrays], Vectors],
    read: Callable[[C, Any, Readout], Arrays] = _read_rows,
) -> Comparison[C]:
    """For a kernel that gives a word a sample. The tones take its `input_bits` and `parameters`."""
    shared = ("input_bits", *parameters)

    def feed(config: C, scenario: ToneScenario, observed: Arrays) -> Vectors:
        require_same(config, scenario, *shared)
        return to_words(config, observed)

    return Comparison(lambda c: tones(**parameters_of(c, shared)), tones.method, feed, read)


def wrong_lengths(port: Port, burst: Words) -> Words:
    """Copies of a burst that are too short and too long, and then the burst itself."""
    n = len(burst)
    return port.join(resized(burst, length) for length in (max(n - 1, 1), n + 1, 1, 2 * n + 1, n))


def read_answers(values: Complex, out: Readout, length: int, *empty: Status) -> Arrays:
    """A row for each burst, NaN if it failed. A SHORT one gave no words, nor one in `empty`."""
    answers = out.rows(values, length, given=~np.isin(out.status, (Status.SHORT, *empty)))
    answers[~np.isin(out.status, (Status.OK, Status.LONG))] = np.nan
    return {"answer": answers}

"""Stimuli, checks and readers that the entries of several kernels share."""

from collections.abc import Iterable

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Port, Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.parameters import require
from ofdmsync_golden.scenarios.base import Arrays, Scenario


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
    samples, settings = config.inputs
    first = np.arange(trials.shape[-1]) == 0
    return {
        "samples": samples.bursts(**samples.complex_codes(trials), update=first),
        "settings": settings.words(**codes, last=1),
    }


def require_same(config: CoreConfig, scenario: Scenario, *names: str) -> None:
    """Refuse trials that were drawn for another config."""
    for name in names:
        drawn, built = getattr(scenario, name), getattr(config, name)
        require(
            drawn == built,
            f"the scenario's {name} is {drawn} and the core's is {built}: "
            f"change it with --set {name}=..., which the scenario follows",
        )


def wrong_lengths(port: Port, burst: Words) -> Words:
    """Copies of a burst that are too short and too long, and then the burst itself."""
    n = len(burst)
    words = [np.resize(burst, length) for length in (max(n - 1, 1), n + 1, 1, 2 * n + 1, n)]
    for part in words:
        part["last"] = np.arange(len(part)) == len(part) - 1
    return port.join(words)


def read_answers(values: Complex, words: Vectors, length: int, empty: tuple[Status, ...]) -> Arrays:
    """A row for each burst, NaN if it failed. Bursts with a status in `empty` gave no words."""
    status = words["result"]["status"]
    answers = np.full((len(status), length), np.nan, values.dtype)
    answers[~np.isin(status, empty)] = values.reshape(-1, length)
    answers[~np.isin(status, (Status.OK, Status.LONG))] = np.nan
    return {"answer": answers}

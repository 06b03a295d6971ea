"""Monte Carlo figures of a scenario, to hold against reference tables."""

import numpy as np


def trials_of(scenario, snr_db, count):
    """The same channels, phases and noise for scenarios that differ only in what they assume."""
    return scenario.draw(np.random.default_rng([4, snr_db + 100]), snr_db, count)


def errors(scenario, method, snr_db, count, score=None):
    """Each trial's error; `method` None gives the bound."""
    trials = trials_of(scenario, snr_db, count)
    scores = scenario.scores()
    chosen = scores[score or next(iter(scores))]
    if method is None:
        return chosen.bound(trials)
    return chosen.error(scenario.methods()[method](trials.observed)[chosen.estimate], trials)


def means(scenario, method, snrs, count, score=None):
    return np.array([errors(scenario, method, snr, count, score).mean() for snr in snrs])


def decibels(scenario, method, snrs, count, score=None):
    return 10 * np.log10(means(scenario, method, snrs, count, score))


def assert_within(found, expected, tolerance):
    misses = ~(np.abs(np.subtract(found, expected)) <= tolerance)
    assert not misses.any(), f"{np.round(found, 4)} against {expected} ± {tolerance}"

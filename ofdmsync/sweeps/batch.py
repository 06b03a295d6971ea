"""One batch of trials through every estimator's bound, float, fixed and RTL forms."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ofdmsync.catalog.entry import Entry
from ofdmsync.running.hardware import Hardware
from ofdmsync.sweeps.tally import Loss, Mean, Tally
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials
from ofdmsync_hdl.design import Design
from ofdmsync_sim.harness import count_mismatches


@dataclass(frozen=True)
class Estimator:
    """A float method alone, or a core with its config and the float method that it is held to."""

    name: str
    method_name: str
    method: Method
    entry: Entry[Any] | None = None
    config: CoreConfig | None = None
    design: Design | None = None


@dataclass(frozen=True)
class Sweep:
    """Estimators that are scored on the same random trials of a scenario."""

    scenario: Scenario
    score: str
    estimators: tuple[Estimator, ...]
    seed: int
    port: str | None = None
    """Of the board that runs the RTL, in place of the simulator."""


@dataclass(frozen=True)
class Batch:
    snr_db: float
    index: int
    trials: int
    rtl_trials: int


def batches(scenario: Scenario, snr_db: float, trials: int, rtl_trials: int) -> Iterator[Batch]:
    size = scenario.batch
    for index, start in enumerate(range(0, trials, size)):
        yield Batch(snr_db, index, min(size, trials - start), min(size, max(rtl_trials - start, 0)))


def run_batch(sweep: Sweep, batch: Batch) -> list[Tally]:
    """A tally for each estimator. It depends on its arguments alone."""
    # The order of a threaded sum, and so its last bits, would depend on the machine.
    with threadpool_limits(1):
        return _tallies(sweep, batch)


def _tallies(sweep: Sweep, batch: Batch) -> list[Tally]:
    snr_key = int(np.float64(batch.snr_db + 0.0).view(np.uint64))  # adding 0.0 turns -0.0 to 0.0
    rng = np.random.default_rng([sweep.seed, snr_key, batch.index])
    scenario = sweep.scenario
    trials = scenario.draw(rng, batch.snr_db, batch.trials)
    score = scenario.scores()[sweep.score]
    bound = Mean.of(score.bound(trials)) if score.bound else Mean()
    methods = {estimator.method_name: estimator.method for estimator in sweep.estimators}
    float_errors = {
        name: _errors(score, method(trials.observed), trials) for name, method in methods.items()
    }
    tallies = []
    for estimator in sweep.estimators:
        floating = float_errors[estimator.method_name]
        tally = Tally(
            trials=batch.trials,
            bound=bound,
            floating=_mean_error(score, floating),
            float_gross=_count_gross(score, floating),
        )
        if estimator.config is not None:
            tally += _tally_fixed(scenario, score, estimator, trials, floating)
        if estimator.design is not None and batch.rtl_trials:
            tally += _tally_rtl(sweep, score, estimator, _first(trials, batch.rtl_trials))
            tally += Tally(rtl_trials=batch.rtl_trials)
        tallies.append(tally)
    return tallies


def _tally_fixed(
    scenario: Scenario, score: Score, core: Estimator, trials: Trials, floating: Real
) -> Tally:
    assert core.entry
    comparison, config = core.entry.comparison, core.config
    outputs = core.entry.model(config).push(comparison.feed(config, scenario, trials.observed))
    fixed = _errors(score, comparison.read(config, scenario, trials.observed, outputs), trials)
    tally = Tally(fixed=_mean_error(score, fixed), fixed_gross=_count_gross(score, fixed))
    if not (fixed.size and floating.size):
        return tally
    neither_gross = (floating <= score.gross) & (fixed <= score.gross)
    return replace(tally, loss=Loss.of(floating[neither_gross], fixed[neither_gross]))


def _tally_rtl(sweep: Sweep, score: Score, core: Estimator, trials: Trials) -> Tally:
    assert core.entry and core.config and core.design
    scenario, comparison, config = sweep.scenario, core.entry.comparison, core.config
    inputs = comparison.feed(config, scenario, trials.observed)
    expected = core.entry.model(config).push(inputs)
    with closing(Hardware(sweep.port)) as hardware:
        outputs = hardware.core(core.entry, config, core.design).push(inputs)
    tally = Tally(rtl_mismatches=count_mismatches(expected, outputs))
    if any(len(outputs[port]) != len(words) for port, words in expected.items()):
        return tally  # the words cannot be matched to their trials
    estimates = comparison.read(config, scenario, trials.observed, outputs)
    return replace(tally, rtl=_mean_error(score, _errors(score, estimates, trials)))


def _first(trials: Trials, count: int) -> Trials:
    observed, truth = (
        {name: values[:count] for name, values in arrays.items()}
        for arrays in (trials.observed, trials.truth)
    )
    return Trials(trials.snr_db, observed, truth)


def _errors(score: Score, estimates: Arrays, trials: Trials) -> Real:
    """Each trial's error [trial]; empty if the score does not apply to these estimates."""
    if score.estimate not in estimates:
        return np.zeros(0)
    return np.asarray(score.error(estimates[score.estimate], trials), float)


def _mean_error(score: Score, errors: Real) -> Mean:
    return Mean.of(errors[errors <= score.gross if score.without_gross else np.isfinite(errors)])


def _count_gross(score: Score, errors: Real) -> int:
    """The number of gross errors: aliases, slips and trials with no estimate."""
    return int(np.count_nonzero(~(errors <= score.gross)))

"""One batch of trials through every name's bound, float, fixed and RTL forms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ofdmsync.catalog.entry import Entry
from ofdmsync.sweeps.tally import Loss, Mean, Tally
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials
from ofdmsync_hdl.design import Design
from ofdmsync_sim.harness import Harness, count_mismatches


@dataclass(frozen=True)
class Contender:
    """A float method alone, or a core with its config."""

    name: str
    method_name: str
    method: Method
    entry: Entry[Any] | None = None
    config: CoreConfig | None = None
    design: Design | None = None


@dataclass(frozen=True)
class Sweep:
    scenario: Scenario
    score: str
    contenders: tuple[Contender, ...]
    seed: int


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
    """A tally for each contender. It depends on its arguments alone."""
    # The order of a threaded sum, and so its last bits, would depend on the machine.
    with threadpool_limits(1):
        return _tallies(sweep, batch)


def _tallies(sweep: Sweep, batch: Batch) -> list[Tally]:
    snr_key = int(np.float64(batch.snr_db + 0.0).view(np.uint64))
    rng = np.random.default_rng([sweep.seed, snr_key, batch.index])
    scenario = sweep.scenario
    trials = scenario.draw(rng, batch.snr_db, batch.trials)
    score = scenario.scores()[sweep.score]
    bound = Mean.of(score.bound(trials)) if score.bound else Mean()
    methods = {contender.method_name: contender.method for contender in sweep.contenders}
    float_errors = {
        name: _errors(score, method(trials.observed), trials) for name, method in methods.items()
    }
    tallies = []
    for contender in sweep.contenders:
        floating = float_errors[contender.method_name]
        tally = Tally(
            trials=batch.trials,
            bound=bound,
            floating=_figure(score, floating),
            float_gross=_gross(score, floating),
        )
        if contender.config is not None:
            tally += _fixed(scenario, score, contender, trials, floating)
        if contender.design is not None and batch.rtl_trials:
            tally += _rtl(scenario, score, contender, _first(trials, batch.rtl_trials))
            tally += Tally(rtl_trials=batch.rtl_trials)
        tallies.append(tally)
    return tallies


def _fixed(
    scenario: Scenario, score: Score, core: Contender, trials: Trials, floating: Real
) -> Tally:
    assert core.entry
    comparison, config = core.entry.comparison, core.config
    outputs = core.entry.model(config).push(comparison.feed(config, scenario, trials.observed))
    fixed = _errors(score, comparison.read(config, scenario, trials.observed, outputs), trials)
    tally = Tally(fixed=_figure(score, fixed), fixed_gross=_gross(score, fixed))
    if not (fixed.size and floating.size):
        return tally
    fair = (floating <= score.gross) & (fixed <= score.gross)
    return replace(tally, loss=Loss.of(floating[fair], fixed[fair]))


def _rtl(scenario: Scenario, score: Score, core: Contender, trials: Trials) -> Tally:
    assert core.entry and core.design
    comparison, config = core.entry.comparison, core.config
    inputs = comparison.feed(config, scenario, trials.observed)
    expected = core.entry.model(config).push(inputs)
    outputs = Harness(core.design).push(inputs)
    tally = Tally(rtl_mismatches=count_mismatches(expected, outputs))
    if any(len(outputs[port]) != len(words) for port, words in expected.items()):
        return tally  # the words cannot be matched to their trials
    estimates = comparison.read(config, scenario, trials.observed, outputs)
    return replace(tally, rtl=_figure(score, _errors(score, estimates, trials)))


def _first(trials: Trials, count: int) -> Trials:
    observed, truth = (
        {name: values[:count] for name, values in arrays.items()}
        for arrays in (trials.observed, trials.truth)
    )
    return Trials(trials.snr_db, observed, truth)


def _errors(score: Score, estimates: Arrays, trials: Trials) -> Real:
    """Empty where the score does not apply."""
    if score.estimate not in estimates:
        return np.zeros(0)
    return np.asarray(score.error(estimates[score.estimate], trials), float)


def _figure(score: Score, errors: Real) -> Mean:
    return Mean.of(errors[errors <= score.gross if score.without_gross else np.isfinite(errors)])


def _gross(score: Score, errors: Real) -> int:
    """Aliases, slips and trials with no estimate."""
    return int(np.count_nonzero(~(errors <= score.gross)))

"""From the names given to `compare` to one sweep on one scenario."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from ofdmsync import catalog
from ofdmsync.catalog.entry import Entry
from ofdmsync.configs import ConfigLike, LinkLike, choose_config, with_parameters
from ofdmsync.designs import cached_design
from ofdmsync.plugins import methods_of, scenarios
from ofdmsync.sweeps.batch import Estimator, Sweep
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_golden.scenarios.base import Scenario


def plan_sweep(
    names: Sequence[str],
    *,
    link: LinkLike | None = None,
    configs: Sequence[ConfigLike] = (),
    parameters: Mapping[str, Any] | None = None,
    scenario_parameters: Mapping[str, Any] | None = None,
    score: str | None = None,
    seed: int = 0,
    rtl: bool = True,
    port: str | None = None,
) -> Sweep:
    """The scenario is the first core's, or else the one that has every method named."""
    require(names, "nothing to compare: name a core or a method, as `ofdmsync list` shows them")
    require(len(set(names)) == len(names), "a name is given twice: give each once")
    require(seed >= 0, f"the seed is {seed}: it must be at least 0")
    entries = [catalog.entries()[name] for name in names if name in catalog.entries()]
    chosen = _configs(entries, configs, link, parameters or {})
    changes = dict(scenario_parameters or {})
    if entries:
        first = entries[0]
        scenario = first.comparison.scenario(chosen[first.name])
        score = score or first.comparison.score
    else:
        scenario = _scenario_of_methods(names)
        changes = ({} if link is None else {"link": link}) | changes
    scenario = with_parameters(scenario, changes)
    scores = list(scenario.scores())
    score = score or scores[0]
    require(score in scores, f"unknown score {score!r}: {suggest(score, scores)}")
    estimators = tuple(_estimator(name, chosen.get(name), scenario, rtl) for name in names)
    return Sweep(scenario, score, estimators, seed, port)


def _configs(
    entries: list[Entry[Any]],
    configs: Sequence[ConfigLike],
    link: LinkLike | None,
    parameters: Mapping[str, Any],
) -> dict[str, CoreConfig]:
    """The configs go to the cores in order, and each parameter to every core that has it."""
    require(
        entries or not parameters,
        "--set applies to cores, and none is named: use --scenario KEY=VALUE",
    )
    require(len(configs) <= len(entries), "there are more configs than cores: give one for each")
    known = {name for entry in entries for name in entry.reference.chosen()}
    chosen = {}
    for entry, config in zip_longest(entries, configs):
        elsewhere = known - set(entry.reference.chosen())
        own = {name: value for name, value in parameters.items() if name not in elsewhere}
        chosen[entry.name] = choose_config(entry, config, link, own)
        chosen[entry.name].require_runnable()
    return chosen


def _scenario_of_methods(names: Sequence[str]) -> Scenario:
    for scenario in scenarios().values():
        if set(names) <= set(methods_of(scenario)):
            return scenario
    for name in names:
        _require_known(name)
    raise InputError(f"no scenario has all of {', '.join(names)}: compare them one by one")


def _require_known(name: str) -> None:
    methods = {method for scenario in scenarios().values() for method in methods_of(scenario)}
    known = [*catalog.entries(), *sorted(methods)]
    require(name in known, f"unknown core or method {name!r}: {suggest(name, known)}")


def _estimator(name: str, config: CoreConfig | None, scenario: Scenario, rtl: bool) -> Estimator:
    mismatch = f"{name} does not run on the scenario {scenario.name}: compare it on its own"
    methods = methods_of(scenario)
    if config is None:
        if name not in methods:
            _require_known(name)
            raise InputError(mismatch)
        return Estimator(name, name, methods[name])
    entry = catalog.find(name)
    comparison = entry.comparison
    require(isinstance(scenario, type(comparison.scenario(config))), mismatch)
    method = comparison.method if isinstance(comparison.method, str) else comparison.method(config)
    design = cached_design(entry, config) if rtl else None
    return Estimator(name, method, methods[method], entry, config, design)

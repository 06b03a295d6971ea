"""The catalog: every module in this package may list `ENTRIES`, and float-only `SCENARIOS`."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from ofdmsync.catalog.entry import Entry
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_golden.scenarios.base import Scenario


def _listed(attribute: str) -> list[Any]:
    modules = (import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__))
    return [item for module in modules for item in getattr(module, attribute, ())]


@cache
def entries() -> dict[str, Entry[Any]]:
    """Every core by name, kernels first."""
    listed = sorted(_listed("ENTRIES"), key=lambda entry: (entry.kind != "kernel", entry.name))
    return {entry.name: entry for entry in listed}


@cache
def scenarios() -> dict[str, Scenario]:
    """Every reference scenario by name."""
    of_cores = [entry.comparison.scenario(entry.reference) for entry in entries().values()]
    # A scenario listed by itself wins: it is the published one, not one sized for a core.
    return {scenario.name: scenario for scenario in of_cores + _listed("SCENARIOS")}


def find(name: str) -> Entry[Any]:
    require(name in entries(), f"unknown core {name!r}: {suggest(name, list(entries()))}")
    return entries()[name]


def entry_of(config: CoreConfig) -> Entry[Any]:
    owners = [entry for entry in entries().values() if type(entry.reference) is type(config)]
    require(owners, f"{type(config).__name__} is not the config of a core: see `ofdmsync list`")
    return owners[0]

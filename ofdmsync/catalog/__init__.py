"""The catalog: every `Entry` that a module of this package defines."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from ofdmsync.catalog.entry import Entry
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_golden.scenarios.base import Scenario


@cache
def entries() -> dict[str, Entry[Any]]:
    """Every core by name, kernels first."""
    modules = (import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__))
    found = (item for each in modules for item in vars(each).values() if isinstance(item, Entry))
    listed = sorted(found, key=lambda entry: (entry.kind != "kernel", entry.name))
    return {entry.name: entry for entry in listed}


@cache
def scenarios() -> dict[str, Scenario]:
    """Every reference scenario by name: an estimator's as published, a kernel's sized for it."""
    found = {}
    for entry in entries().values():
        sized = entry.comparison.scenario(entry.reference)
        found[sized.name] = sized if entry.kind == "kernel" else type(sized)()
    return found


def find(name: str) -> Entry[Any]:
    require(name in entries(), f"unknown core {name!r}: {suggest(name, list(entries()))}")
    return entries()[name]


def entry_of(config: CoreConfig) -> Entry[Any]:
    owners = [entry for entry in entries().values() if type(entry.small) is type(config)]
    require(owners, f"{type(config).__name__} is not the config of a core: see `ofdmsync list`")
    return owners[0]

"""Users' own float methods and scenarios, from files or from `ofdmsync.plugins` entry points."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

import numpy as np

from ofdmsync import catalog
from ofdmsync.files import PathLike, note_input
from ofdmsync_golden.errors import InputError, OfdmsyncError
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario

UserMethod = Callable[[Arrays, Any], Arrays]

_methods: dict[tuple[str, str], UserMethod] = {}
_scenarios: dict[str, Scenario] = {}
_files: list[ModuleType] = []


def register_method(name: str, method: UserMethod, *, scenario: str) -> None:
    """Offer `method(observed, scenario) -> estimates` to `compare`, on the named scenario.

    `observed` and `estimates` are dicts of arrays [trial, ...], with the keys and units of the
    scenario's own methods. `name` must differ from theirs, and from every core's.
    """
    known = catalog.scenarios() | _scenarios
    require(scenario in known, f"unknown scenario {scenario!r}: {suggest(scenario, list(known))}")
    taken = name in catalog.entries() or name in known[scenario].methods()
    require(not taken, f"the name {name!r} is taken: give the method another")
    _methods[scenario, name] = method


def register_scenario(scenario: Scenario) -> None:
    """Offer a `Scenario`, with its float methods and scores, to `compare` under its `name`."""
    taken = scenario.name in catalog.scenarios()
    require(not taken, f"the name {scenario.name!r} is taken: give the scenario another")
    _scenarios[scenario.name] = scenario


def load_plugin(path: PathLike) -> None:
    """Run a Python file, which registers what it offers."""
    module = ModuleType(f"ofdmsync_plugin_{len(_files)}")
    module.__file__ = str(path)
    note_input(path)
    sys.modules[module.__name__] = module
    with _user_errors(f"the plugin {path}"):
        exec(compile(Path(path).read_bytes(), str(path), "exec"), vars(module))
    _files.append(module)


def send_plugins_by_value() -> None:
    """A cluster's workers cannot import a file that lies on this machine."""
    import cloudpickle

    for module in _files:
        cloudpickle.register_pickle_by_value(module)


def scenarios() -> dict[str, Scenario]:
    _load_installed()
    return catalog.scenarios() | _scenarios


def methods_of(scenario: Scenario) -> dict[str, Method]:
    _load_installed()
    return dict(scenario.methods()) | {
        name: partial(_run_checked, name, method, scenario)
        for (owner, name), method in _methods.items()
        if owner == scenario.name
    }


@cache
def _load_installed() -> None:
    for point in entry_points(group="ofdmsync.plugins"):
        with _user_errors(f"the plugin {point.value}"):
            loaded = point.load()
            if callable(loaded):
                loaded()


def _run_checked(name: str, method: UserMethod, scenario: Scenario, observed: Arrays) -> Arrays:
    """Run a user's method on copies, since others share the trials, and check what it returns."""
    with _user_errors(f"the method {name}, given {', '.join(observed)},"):
        estimates = method({key: values.copy() for key, values in observed.items()}, scenario)
    wanted = sorted({score.estimate for score in scenario.scores().values()})
    count = len(next(iter(observed.values())))
    require(
        isinstance(estimates, dict)
        and any(key in estimates for key in wanted)
        and all(np.shape(values)[:1] == (count,) for values in estimates.values()),
        f"the method {name} must return a dict with {' or '.join(wanted)}, each a row per trial",
    )
    return {key: np.asarray(values) for key, values in estimates.items()}


@contextmanager
def _user_errors(who: str) -> Iterator[None]:
    """Turn an exception in a user's code into one message that names its file and line."""
    try:
        yield
    except OfdmsyncError:
        raise
    except Exception as error:
        frames = [f for f in extract_tb(error.__traceback__) if f.filename != __file__]
        own = [frame for frame in frames if "contextlib" not in frame.filename][:1]
        where = "".join(f" at {frame.filename}, line {frame.lineno}" for frame in own)
        raise InputError(f"{who} failed{where}: {error!r}; correct it") from error

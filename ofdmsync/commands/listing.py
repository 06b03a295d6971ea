"""`list`: the catalog."""

from dataclasses import dataclass
from typing import Any

from ofdmsync import catalog
from ofdmsync.configs import plain
from ofdmsync.results import Result
from ofdmsync_bitstreams.boards import BOARDS
from ofdmsync_bitstreams.devices import DEVICES
from ofdmsync_golden.standards.presets import PRESET_NAMES


@dataclass(frozen=True)
class ListedCore:
    name: str
    kind: str
    summary: str
    config: dict[str, Any]
    """The reference config."""


@dataclass(frozen=True)
class ListedScenario:
    name: str
    methods: list[str]
    scores: list[str]
    parameters: dict[str, Any]


@dataclass(frozen=True)
class Named:
    name: str


@dataclass(frozen=True)
class Listing(Result):
    cores: list[ListedCore]
    scenarios: list[ListedScenario]
    links: list[Named]
    devices: list[Named]
    boards: list[Named]


def list_catalog() -> Listing:
    """List the cores, the scenarios with their float methods, link presets, devices and boards."""
    return Listing(
        cores=[
            ListedCore(entry.name, entry.kind, entry.summary, plain(entry.reference))
            for entry in catalog.entries().values()
        ],
        scenarios=[
            ListedScenario(name, list(scenario.methods()), list(scenario.scores()), plain(scenario))
            for name, scenario in catalog.scenarios().items()
        ],
        links=[Named(name) for name in PRESET_NAMES],
        devices=[Named(name) for name in DEVICES],
        boards=[Named(name) for name in BOARDS],
    )

"""What the catalog knows of one core."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from ofdmsync_bitstreams.export.facts import Facts
from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.config.axis import IqOrder
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.lanes import one_by_one, one_lane
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.scenarios.base import Arrays, Scenario
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.design import Design, make_design
from ofdmsync_hdl.verilog.file import Tables

C = TypeVar("C", bound=CoreConfig)

Estimate = dict[str, Any]
"""One estimate in physical units, keyed like the fields of the core's `result` port."""


@dataclass(frozen=True)
class Readout:
    """A core's output words for the `observed` trials, read in physical units."""

    config: CoreConfig
    observed: Arrays
    words: Vectors

    @property
    def status(self) -> Ints:
        return self.words["result"]["status"]

    @property
    def ok(self) -> Flags:
        return self.status == Status.OK

    def complex(self, port: str) -> Complex:
        given = self.config.port(port)
        return one_lane(given).complex_values(one_by_one(given, self.words[port]))

    def field(self, port: str, name: str) -> Real:
        return self.config.port(port).values(self.words[port], name)

    def result(self, name: str) -> Real:
        """A field of `result` [burst]; NaN unless the status is OK."""
        return np.where(self.ok, self.field("result", name), np.nan)

    def rows(self, values: Complex, count: int, given: Flags | None = None) -> Complex:
        """A port's values as [burst, `count`]; NaN if a burst was not `given` (by default, OK)."""
        rows = np.full((len(self.status), count), np.nan, values.dtype)
        rows[self.ok if given is None else given] = values.reshape(-1, count)
        return rows

    def radians(self, count: int) -> Real:
        """The `phase` port [burst, `count`]; NaN unless the status is OK."""
        return 2 * np.pi * self.rows(self.field("phase", "phase"), count)


@dataclass(frozen=True)
class Comparison(Generic[C]):
    """How `compare` runs a core on a scenario's trials."""

    scenario: Callable[[C], Scenario]
    """The reference scenario, sized for this config."""
    method: str | Callable[[C], str]
    """The scenario's float method against which the loss is measured."""
    feed: Callable[[C, Any, Arrays], Vectors]
    """From (config, scenario, observed) to input words. Refuses a scenario that does not fit."""
    estimates: Callable[[C, Any, Readout], Arrays]
    """From (config, scenario, the core's outputs) to estimates. It only converts units."""
    score: str | None = None
    """The core's own score, where that is not the scenario's first."""
    each: Callable[[C], Mapping[str, Sequence[Any]]] | None = None
    """A parameter of the scenario and its values, each with a curve unless the user picks one."""

    def read(self, config: C, scenario: Scenario, observed: Arrays, outputs: Vectors) -> Arrays:
        return self.estimates(config, scenario, Readout(config, observed, outputs))


def _one_if_usable(config: CoreConfig, result: Words, port: str) -> int:
    return Status(int(result["status"])).usable


@dataclass(frozen=True, kw_only=True)
class OnStream(Generic[C]):
    """How `estimate` runs a core that takes a whole recording."""

    floating: Callable[[C, Iterable[Complex]], Iterator[Estimate]]
    """The float form, on chunks of samples with full scale 1. It gives the other outputs too."""
    groups: Callable[[C, Words, str], int] = field(default=_one_if_usable)
    """From (config, a `result` word, another output's name) to the groups that belong to it."""
    summary: Callable[[C, Sequence[Estimate]], Estimate] | None = None
    """Figures for the whole recording."""
    warning: Callable[[C, Sequence[Estimate]], str | None] | None = None
    """A warning, if the estimates as a whole look like those of a misread recording."""
    resamples: bool = False
    """Whether a recording is resampled if its rate is no multiple of the link's."""


@dataclass(frozen=True, kw_only=True)
class OnBursts(Generic[C]):
    """How `estimate` runs a core that takes aligned bursts."""

    length: Callable[[C], int]
    """Samples in a burst, on each antenna."""
    may_be_longer: bool = False
    """Whether it works on the samples past that length too."""
    floating: Callable[[C, Complex], Estimate]
    """The float form, on one burst [time] or [antenna, time] with full scale 1."""
    start: Callable[[C], int] | None = None
    """The sample of the link's preamble at which a burst begins, if not at the known symbol."""
    behind: Mapping[str, Any] = field(default_factory=dict)
    """Parameters for `estimate --behind acquire`, where the user gives no config."""
    summary: Callable[[C, Sequence[Estimate]], Estimate] | None = None
    """Figures for the whole recording."""


@dataclass(frozen=True, kw_only=True)
class OnArrays(Generic[C]):
    """How `run` runs a core that takes no recording. Each function works on one burst.

    Arrays have the names that `run` gives them, and a full scale of 1.
    """

    floating: Callable[[C, Arrays], Estimate]
    """The float form. It takes each input that it reads out of the dict."""
    shape: Callable[[C], tuple[int, ...]] | None = None
    """Of the main input, unless it may have any length."""
    completed: Callable[[C, Arrays], Arrays] = field(default=lambda config, given: given)
    """Adds defaults for inputs that were left out, or refuses."""
    to_ports: Callable[[C, Arrays], Arrays] = field(default=lambda config, given: given)
    """Adds the inputs that only say how the others are scaled."""
    from_ports: Callable[[C, Estimate, Arrays], Estimate] = field(
        default=lambda config, found, given: found
    )
    """From (config, outputs, inputs) to what the float form gives: it undoes gains and orders."""


class SymbolBlock(NamedTuple):
    """Successive symbols of a continuous link, from a front end that is locked."""

    place: int
    """The first one's number in the link's frame."""
    received: Complex
    """[symbol, FFT bin]."""
    channel: Complex
    """[symbol, FFT bin]: the first transmit antenna's, with its paths about delay 0."""
    samples: Complex
    """[time], from the first window to the end of the final one; for a core with `OnBursts`."""


@dataclass(frozen=True, kw_only=True)
class OnSymbols(Generic[C]):
    """How `estimate` feeds a core from the front end for continuous links."""

    defaults: Callable[[Link, int, Mapping[str, Any]], Mapping[str, Any]]
    """From (the link, its longest channel in samples, the user's parameters) to parameters, where
    the user gives no config."""
    symbols: Callable[[C], int]
    """In a block."""
    places: Callable[[C], Container[int]]
    """Those in the link's frame at which a block may begin."""
    inputs: Callable[[C, SymbolBlock], Arrays]
    """One burst, under the names that `run` gives the core's inputs."""
    memory: Callable[[C], int] | None = None
    """The final symbols of a block on which the core's offset rests, if not on all alike."""
    warnings: Callable[[C], Iterable[str]] = field(default=lambda config: ())
    """What in a config does not suit that front end."""


FloatTransmitter = Callable[[Any, bytes, int, int], Complex]
"""From (config, payload, the field `mode`, packets sent before) to samples with full scale 1."""


@dataclass(frozen=True, kw_only=True)
class Entry(Generic[C]):
    """Ties a core's name to its config, three forms, stimuli and scenario."""

    name: str
    kind: Literal["kernel", "estimator"] = "estimator"
    summary: str
    small: C
    """Cheap enough for cocotb in `make test`."""
    model: Callable[[C], Model[C]]
    rtl: Callable[[C], Core[C]]
    stimuli: Callable[[C, np.random.Generator], dict[str, Vectors]]
    """Named input vectors, each ending with `last`. The first is ordinary traffic: two bursts or
    more, the slowest kind among them. Corner cases, pace and latency are derived from it."""
    comparison: Comparison[C]
    capture: OnStream[C] | OnBursts[C] | None = None
    arrays: OnArrays[C] | None = None
    """For a core that has no `capture`."""
    symbols: OnSymbols[C] | None = None
    send: FloatTransmitter | None = None
    """The float form that `tx` runs, for a transmitter of packets."""
    completed: Callable[[C, Vectors], Vectors] = field(default=lambda config, inputs: inputs)
    """Adds the inputs that depend on what the main one holds, such as words for each burst."""
    facts: Callable[[C], Facts] = field(default=lambda config: Facts())
    """What its datasheet says of a config: the words in a burst, their use, and the limits."""
    clock_mhz: float = 100
    """Its usual clock, which is the default of a config's `clock_mhz` too."""

    @cached_property
    def reference(self) -> C:
        """The config with every parameter at its default."""
        return type(self.small)()

    @property
    def top(self) -> str:
        return "ofdmsync_" + self.name.replace("-", "_")

    def chosen_clock(self, config: C) -> float | None:
        """The config's `clock_mhz`, if it has one that is not the usual clock."""
        mhz: float = config.chosen().get("clock_mhz", self.clock_mhz)
        return None if mhz == self.clock_mhz else mhz

    def design(
        self, config: C, iq_order: IqOrder = "iq", top: str | None = None, tables: Tables = "inline"
    ) -> Design:
        config.require_runnable()  # first, or Amaranth warns of an unused component
        return make_design(self.rtl(config), top or self.top, iq_order, tables)

"""A core in any of its three forms, run on samples, with its results in physical units."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from ofdmsync.catalog.entry import Entry, Estimate, OnBursts, OnStream
from ofdmsync.designs import cached_design
from ofdmsync.running.channel_matrix import with_matrices
from ofdmsync.running.hardware import Hardware
from ofdmsync.running.port_arrays import arrays_of, keys_of, quantities, sample_codes
from ofdmsync_bitstreams.bridge.host import BoardCore
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.gathering import Gatherer
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_sim.harness import Harness

Engine = Literal["float", "fixed", "rtl"]

_SIMULATOR = Hardware()


@dataclass(frozen=True)
class Runner:
    """Feeds samples with a full scale of 1 to a core's float method, fixed model or RTL.

    Samples are [time], or [antenna, time] for a config with several.
    """

    entry: Entry[Any]
    config: CoreConfig
    engine: Engine
    hardware: Hardware = _SIMULATOR
    """Where the RTL runs."""

    def __post_init__(self) -> None:
        engine, known = self.engine, list(get_args(Engine))
        require(engine in known, f"unknown engine {engine!r}: {suggest(engine, known)}")
        self.config.require_runnable(in_rtl=engine == "rtl")

    @property
    def hardware_name(self) -> str | None:
        """None unless it is the RTL that runs."""
        return self.hardware.name if self.engine == "rtl" else None

    @property
    def data_ports(self) -> list[str]:
        """The outputs beside `result`."""
        return [port.name for port in self.config.outputs if port.name != "result"]

    def on_stream(
        self, chunks: Iterable[Complex], ports: Collection[str] = (), others: Vectors | None = None
    ) -> Iterator[Estimate]:
        """The estimates of one recording, each with what those of the `data_ports` gave for it."""
        if self.engine == "float":
            unwanted = (self.config.port(name) for name in self.data_ports if name not in ports)
            dropped = {key for port in unwanted for key in keys_of(port)}
            for estimate in self._stream.floating(self.config, chunks):
                kept = {key: value for key, value in estimate.items() if key not in dropped}
                yield with_status(with_matrices(self.config, kept))
            return
        for batch in self._gathered(chunks, ports, others):
            yield from map(self.estimate_of, batch)

    def batches(
        self, chunks: Iterable[Complex], ports: Collection[str]
    ) -> Iterator[list[Estimate]]:
        """As `on_stream`, a list for each chunk; but with every field, and `status` as its code."""
        if self.engine == "float":
            return ([each] for each in self._stream.floating(self.config, filter(np.size, chunks)))
        return (list(map(self._values, batch)) for batch in self._gathered(chunks, ports))

    @property
    def _stream(self) -> OnStream[Any]:
        assert isinstance(self.entry.capture, OnStream)
        return self.entry.capture

    def _gathered(
        self, chunks: Iterable[Complex], ports: Collection[str], others: Vectors | None = None
    ) -> Iterator[Iterable[Vectors]]:
        """For each chunk, the words of every burst that it completes."""
        gatherer = Gatherer(self.config, ports, partial(self._stream.groups, self.config))
        return map(gatherer.push, self.outputs(chunks, others))

    def outputs(
        self, chunks: Iterable[Complex], others: Vectors | None = None
    ) -> Iterator[Vectors]:
        """The words that the fixed model or the RTL gives for each chunk of one recording.

        `others` are the words for its other inputs. Settings apply from the first sample.
        """
        others = dict(others or {})
        missing = {port.name for port in self.config.inputs[1:]} - {"settings", *others}
        require(
            not missing,
            f"this config waits for your logic's words on `{''.join(missing)}`, and a recording "
            "has none: choose a config without that port, or give them to `ofdmsync.run`",
        )
        core, port = self.core(), self.config.inputs[0]
        held = port.empty()  # one word, since only the end shows which is `last`
        for chunk in chunks:
            words = port.join([held, self._words(chunk)])
            if "settings" in others:
                words["update"][0] = 1
            yield core.push({port.name: words[:-1]} | others)
            held, others = words[-1:], {}
        held["last"] = 1
        yield core.push({port.name: held})

    def on_bursts(self, bursts: Iterable[Complex]) -> Iterator[Estimate]:
        """One estimate for each burst, with what the core's other outputs gave for it."""
        if self.engine == "float":
            yield from map(self.float_estimate, bursts)
            return
        core = self.core()
        for burst in bursts:
            words = self._words(burst)
            words["last"][-1] = 1
            outputs = core.push({self.config.inputs[0].name: words})
            is_usable = Status(outputs["result"]["status"][0]).usable
            yield self.estimate_of(outputs if is_usable else {"result": outputs["result"]})

    def float_estimate(self, burst: Complex) -> Estimate:
        capture = self.entry.capture
        assert isinstance(capture, OnBursts)
        if burst.shape[-1] < capture.length(self.config):
            return {"status": "short"}
        if not burst.any():
            return {"status": "silent"}
        return with_status(capture.floating(self.config, burst))

    def estimate_of(self, outputs: Vectors) -> Estimate:
        """One burst's words in physical units. An unusable result keeps `status` and `sample`."""
        estimate = with_matrices(self.config, self._values(outputs))
        if "result" not in outputs:
            return estimate
        if not Status(estimate["status"]).usable:
            names = {field.name for field in self.config.port("result").fields}
            estimate |= dict.fromkeys(names - {"sample", "status"})
        return with_status(estimate)

    def _values(self, outputs: Vectors) -> Estimate:
        values: Estimate = {}
        if "result" in outputs:
            (codes,) = outputs["result"].tolist()
            for field, code in zip(self.config.port("result").fields, codes, strict=False):
                values[field.name] = code / 2**field.point if field.point else code
        for name, words in outputs.items():
            values |= arrays_of(self.config.port(name), words) if name != "result" else {}
        return values

    def core(self) -> Model[Any] | Harness | BoardCore:
        """The fixed model or the RTL, after reset."""
        if self.engine == "rtl":
            return self.hardware.core(
                self.entry, self.config, cached_design(self.entry, self.config)
            )
        return self.entry.model(self.config)

    def _words(self, samples: Complex) -> Words:
        port = self.config.inputs[0]
        return port.words(**sample_codes(quantities(port)[""], samples))


def choose_engine(engine: Engine | None, hardware: Hardware) -> Engine:
    """By default the fixed model, or with a board its RTL."""
    if hardware.port is None:
        return "fixed" if engine is None else engine
    require(engine in (None, "rtl"), f"--port runs the RTL on a board: leave out --engine {engine}")
    hardware.check()
    return "rtl"


def is_usable(estimate: Estimate) -> bool:
    return Status[estimate["status"].upper()].usable


def with_status(estimate: Estimate) -> Estimate:
    """The estimate with its status as a name, which is "ok" if it has none."""
    status = estimate.get("status", Status.OK)
    return estimate | {"status": status if isinstance(status, str) else Status(status).name.lower()}

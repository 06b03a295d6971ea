"""A core in any of its three forms, run on samples, with its results in physical units."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any, Literal, get_args

import numpy as np

from ofdmsync.catalog.entry import Entry, Estimate, OnBursts, OnStream
from ofdmsync.designs import cached_design
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Port, Vectors, Words, split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.parameters import require, suggest
from ofdmsync_sim.harness import Harness

Engine = Literal["float", "fixed", "rtl"]

BURST = "burst"
"""The port, and the key of an estimate, on which a front end passes samples on."""


@dataclass(frozen=True)
class Runner:
    """Feeds samples with a full scale of 1 to a core's float method, fixed model or RTL."""

    entry: Entry[Any]
    config: CoreConfig
    engine: Engine

    def __post_init__(self) -> None:
        engine, known = self.engine, list(get_args(Engine))
        require(engine in known, f"unknown engine {engine!r}: {suggest(engine, known)}")
        self.config.require_runnable()

    def on_stream(self, chunks: Iterable[Complex], *, bursts: bool = False) -> Iterator[Estimate]:
        """The estimates of one recording. With `bursts`, each usable one has its samples too."""
        assert isinstance(self.entry.capture, OnStream)
        if self.engine == "float":
            for estimate in self.entry.capture.floating(self.config, chunks):
                yield _with_status({k: v for k, v in estimate.items() if bursts or k != BURST})
            return
        pairing = _BurstPairing(self.config) if bursts else None
        for outputs in self.outputs(chunks):
            estimates = _estimates(self.config.port("result"), outputs["result"])
            yield from pairing.push(estimates, outputs[BURST]) if pairing else estimates

    def outputs(self, chunks: Iterable[Complex]) -> Iterator[Vectors]:
        """The words that the fixed model or the RTL gives for each chunk of one recording."""
        needed = [port.name for port in self.config.inputs[1:] if port.name != "settings"]
        require(
            not needed,
            f"this config waits for your logic's words on `{''.join(needed)}`, and a recording has "
            "none: choose a config without that port, or push both ports to `fixed_model`",
        )
        core = self._core()
        for chunk, following in pairwise(chain(filter(len, chunks), [np.zeros(0, complex)])):
            yield core.push(self._inputs(chunk, is_final=not len(following)))

    def on_bursts(self, bursts: Iterable[Complex]) -> Iterator[Estimate]:
        """One estimate for each burst, with what the core's other outputs gave for it."""
        capture = self.entry.capture
        assert isinstance(capture, OnBursts)
        if self.engine == "float":
            for burst in bursts:
                if len(burst) < capture.length(self.config):
                    yield {"status": "short"}
                elif not burst.any():
                    yield {"status": "silent"}
                else:
                    yield _with_status(capture.floating(self.config, burst))
            return
        core = self._core()
        for burst in bursts:
            outputs = core.push(self._inputs(burst, is_final=True))
            (estimate,) = _estimates(self.config.port("result"), outputs.pop("result"))
            for name, words in outputs.items() if is_usable(estimate) else ():
                estimate |= _arrays(self.config.port(name), words)
            yield estimate

    def _core(self) -> Model[Any] | Harness:
        if self.engine == "rtl":
            return Harness(cached_design(self.entry, self.config))
        return self.entry.model(self.config)

    def _inputs(self, samples: Complex, is_final: bool) -> dict[str, Words]:
        port = self.config.inputs[0]
        words = port.words(**port.complex_codes(samples))
        words["last"][-1] = is_final
        return {port.name: words}


class _BurstPairing:
    """Holds each usable estimate until its burst has ended."""

    def __init__(self, config: CoreConfig) -> None:
        self._port = config.port(BURST)
        self._unfinished = self._port.empty()
        self._estimates: deque[Estimate] = deque()
        self._bursts: deque[Words] = deque()

    def push(self, estimates: list[Estimate], words: Words) -> Iterator[Estimate]:
        finished, self._unfinished = split_bursts(self._port.join([self._unfinished, words]))
        self._bursts.extend(finished)
        self._estimates.extend(filter(is_usable, estimates))
        while self._estimates and self._bursts:
            samples = self._port.complex_values(self._bursts.popleft())
            yield self._estimates.popleft() | {BURST: samples}


def is_usable(estimate: Estimate) -> bool:
    return Status[estimate["status"].upper()].usable


def _with_status(estimate: Estimate) -> Estimate:
    """The estimate with its status as a name, which is "ok" if it has none."""
    status = estimate.get("status", Status.OK)
    return estimate | {"status": status if isinstance(status, str) else Status(status).name.lower()}


def _estimates(port: Port, words: Words) -> list[Estimate]:
    """`result` words in physical units. An unusable one keeps only `status` and `sample`."""
    words = words[words["status"] != Status.END]
    columns = {
        field.name: (field.value(words[field.name]) if field.point else words[field.name]).tolist()
        for field in port.fields
    }
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    blank = {name: None for name in columns if name not in ("sample", "status")}
    return [_with_status(row if Status(row["status"]).usable else row | blank) for row in rows]


def _arrays(port: Port, words: Words) -> dict[str, np.ndarray[Any, Any]]:
    names = [field.name for field in port.fields]
    if names == ["i", "q"]:
        return {port.name: port.complex_values(words)}
    if len(names) == 1:
        return {port.name: port.values(words, names[0])}
    return {f"{port.name}_{name}": port.values(words, name) for name in names}

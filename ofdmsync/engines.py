"""A core in any of its three forms, run on samples, with its results in physical units."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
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
    entry: Entry[Any]
    config: CoreConfig
    engine: Engine

    def __post_init__(self) -> None:
        engine, known = self.engine, list(get_args(Engine))
        require(engine in known, f"unknown engine {engine!r}: {suggest(engine, known)}")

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
        core = self._core()
        for chunk, is_final in _marking_final(chunks):
            yield core.push(self._inputs(chunk, is_final))

    def on_bursts(self, bursts: Iterable[Complex]) -> Iterator[Estimate]:
        """One estimate for each burst, with what the core's other outputs gave for it."""
        capture = self.entry.capture
        assert isinstance(capture, OnBursts)
        if self.engine == "float":
            for burst in bursts:
                if len(burst) < capture.length(self.config):
                    yield {"status": _name(Status.SHORT)}
                elif not burst.any():
                    yield {"status": _name(Status.SILENT)}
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


def _name(status: int) -> str:
    return Status(status).name.lower()


def _with_status(estimate: Estimate) -> Estimate:
    status = estimate.get("status", Status.OK)
    return estimate | {"status": status if isinstance(status, str) else _name(status)}


def _marking_final(chunks: Iterable[Complex]) -> Iterator[tuple[Complex, bool]]:
    held = None
    for chunk in filter(len, chunks):
        if held is not None:
            yield held, False
        held = chunk
    if held is not None:
        yield held, True


def _estimates(port: Port, words: Words) -> list[Estimate]:
    """A word that holds no estimate keeps only its status and its place."""
    words = words[words["status"] != Status.END]
    columns = {
        field.name: (field.value(words[field.name]) if field.point else words[field.name]).tolist()
        for field in port.fields
    }
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [
        _with_status(
            row
            if Status(row["status"]).usable
            else {k: v if k in ("sample", "status") else None for k, v in row.items()}
        )
        for row in rows
    ]


def _arrays(port: Port, words: Words) -> dict[str, np.ndarray[Any, Any]]:
    names = [field.name for field in port.fields]
    if names == ["i", "q"]:
        return {port.name: port.complex_values(words)}
    if len(names) == 1:
        return {port.name: port.values(words, names[0])}
    return {f"{port.name}_{name}": port.values(words, name) for name in names}

"""A stage's model as a generator, which waits for the words that it needs."""

from abc import abstractmethod
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.receiver.frame import Symbol
from ofdmsync_golden.fixed.model import Model

C = TypeVar("C", bound=CoreConfig)
T = TypeVar("T")
Waiting = Generator[None, None, T]


class Process(Model[C]):
    """Runs `run` until it waits for a word that has not come."""

    def __init__(self, config: C) -> None:
        super().__init__(config)
        self._waiting = {port.name: port.empty() for port in config.inputs}
        self._given: list[Vectors] = []
        self._process = self.run()

    @abstractmethod
    def run(self) -> Waiting[None]:
        """The stage's work, for ever, with `yield from` before each `take`."""

    def advance(self, words: Vectors) -> Vectors:
        for port in self.config.inputs:
            self._waiting[port.name] = port.join([self._waiting[port.name], words[port.name]])
        self._given = []
        next(self._process)
        return self.join(self._given)

    def take(self, port: str, count: int | None = None) -> Waiting[Words]:
        """So many words, or else those up to a `last`."""
        while True:
            words = self._waiting[port]
            ends = np.flatnonzero(words["last"]) + 1 if count is None else [count]
            if len(ends) and ends[0] <= len(words):
                self._waiting[port] = words[ends[0] :]
                return words[: ends[0]]
            yield

    def take_rows(self, port: str, count: int | None = None) -> Waiting[Ints]:
        """As `take`, but as [field, word], without `last`."""
        words = yield from self.take(port, count)
        return np.array([words[field.name] for field in self.config.port(port).fields])

    def take_antennas(self, port: str) -> Waiting[Ints]:
        """One frame as [antenna, field, word]. The port has only the antennas' own fields."""
        rows = yield from self.take_rows(port)
        own = sum(field.name.startswith("rx0_") for field in self.config.port(port).fields)
        return rows.reshape(-1, own, rows.shape[1])

    def take_symbol(self) -> Waiting[Symbol]:
        words = yield from self.take("symbols", 1)
        return Symbol(*words[0].tolist())

    def give(self, port: str, words: Words) -> None:
        self._given.append({port: words})

    def give_rows(self, name: str, *rows: Ints | int) -> None:
        """One frame, from a row for each field."""
        port = self.config.port(name)
        named = zip((field.name for field in port.fields), rows, strict=True)
        self.give(name, port.bursts(**dict(named)))

    def give_antennas(self, name: str, frame: Ints, *shared: int) -> None:
        """One frame [antenna, field, word], and the fields that all antennas share."""
        self.give_rows(name, *frame.reshape(-1, frame.shape[-1]), *shared)

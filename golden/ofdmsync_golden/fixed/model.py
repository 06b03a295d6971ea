"""The interface of every bit-true model, and how its input is cut at `last` and `update`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Port, Vectors, Words, split_bursts
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import suggest

C = TypeVar("C", bound=CoreConfig)


class Model(ABC, Generic[C]):
    """A core after reset. How the input is cut into pushes never changes the output."""

    def __init__(self, config: C) -> None:
        config.require_runnable()
        self.config = config

    def push(self, words: Mapping[str, Words]) -> Vectors:
        """Take words on any of the inputs; give the new words of every output."""
        config = self.config
        empty = {port.name: port.empty() for port in config.inputs}
        _check(words, empty)
        given = self.advance(empty | dict(words))
        return {port.name: given.get(port.name, port.empty()) for port in config.outputs}

    @abstractmethod
    def advance(self, words: Vectors) -> Vectors:
        """As `push`, but every input is present and outputs may be left out."""

    def join(self, answers: Sequence[Vectors]) -> Vectors:
        """Successive answers as one. Each may leave outputs out."""
        if len(answers) == 1:
            return answers[0]
        return {
            port.name: port.join(answer[port.name] for answer in answers if port.name in answer)
            for port in self.config.outputs
        }


class StreamModel(Model[C]):
    """A core with one input, and perhaps `settings`, which works on words as they come."""

    def __init__(self, config: C) -> None:
        super().__init__(config)
        self._input = config.inputs[0]
        self._gate = SettingsGate(*config.inputs) if self._input.takes_settings else None

    def advance(self, words: Vectors) -> Vectors:
        data, answers = words[self._input.name], []
        runs = self._gate.push(data, words["settings"]) if self._gate else [(data[:0], data)]
        for group, run in runs:
            if len(group):
                self.apply(group)
            bursts, rest = split_bursts(run)
            answers += [self.consume(piece) for piece in (*bursts, rest) if len(piece)]
        return self.join(answers)

    def apply(self, group: Words) -> None:
        """Store one group of settings, just before the word with its `update`."""
        raise NotImplementedError

    @abstractmethod
    def consume(self, piece: Words) -> Vectors:
        """The output for one word or more of a burst. Only the final one can have `last`."""


class BurstModel(StreamModel[C]):
    """Answers each burst at its `last`. Settings apply to all of the burst with their `update`."""

    def __init__(self, config: C) -> None:
        super().__init__(config)
        self._unfinished = self._input.empty()

    def consume(self, piece: Words) -> Vectors:
        burst, ends = self._input.join([self._unfinished, piece]), piece["last"][-1]
        self._unfinished = self._input.empty() if ends else burst
        return self.answer(burst) if ends else {}

    @abstractmethod
    def answer(self, burst: Words) -> Vectors:
        """The output words for one whole burst, of any length."""


def _check(words: Mapping[str, Words], empty: Vectors) -> None:
    for name, given in words.items():
        if name not in empty:
            raise InputError(f"unknown input port {name!r}: {suggest(str(name), list(empty))}")
        if np.ndim(given) != 1 or not np.asarray(given).dtype.names:
            raise InputError(
                f"the port `{name}` takes one row of words: make them with "
                f'`config.port("{name}").bursts`, or give plain arrays to `ofdmsync.run`'
            )


def side_band(words: Words) -> dict[str, Ints]:
    """`tag` and `last`, which pass through a kernel unchanged."""
    return {name: words[name] for name in ("tag", "last") if name in (words.dtype.names or ())}


class SettingsGate:
    """A word with `update` waits for the next group of settings, which applies from that word."""

    def __init__(self, data: Port, settings: Port) -> None:
        self._data, self._settings = data, settings
        self._waiting, self._unused = data.empty(), settings.empty()

    def push(self, data: Words, settings: Words) -> list[tuple[Words, Words]]:
        """Pairs of settings to apply (often none) and the data words to process after them."""
        data = self._data.join([self._waiting, data])
        if len(data) and not len(settings) and not data["update"].any():
            return [(settings, data)]
        groups, unfinished = split_bursts(self._settings.join([self._unused, settings]))
        marks = [*np.flatnonzero(data["update"]), len(data)]
        used = min(len(groups), len(marks) - 1)
        self._waiting = data[marks[used] :]
        self._unused = self._settings.join([*groups[used:], unfinished])
        runs = [data[start:stop] for start, stop in pairwise([0, *marks[: used + 1]])]
        pairs = zip([self._settings.empty(), *groups[:used]], runs, strict=True)
        return [(group, run) for group, run in pairs if len(run)]

"""Giving each result of a core that finds its own bursts the words that other ports sent for it."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status

GroupCount = Callable[[Words, str], int]
"""From one `result` word and a port's name, to how many `last`s belong to it there."""


class Gatherer:
    """Holds each result until its words on `ports` have come, however they are cut into pushes."""

    def __init__(self, config: CoreConfig, ports: Iterable[str], groups: GroupCount) -> None:
        self._ports = [config.port(name) for name in ("result", *ports)]
        self._waiting = {port.name: port.empty() for port in self._ports}
        self._groups = groups

    def push(self, outputs: Vectors) -> Iterator[Vectors]:
        """For each result that is now complete, its one word and those of the other ports."""
        waiting = self._waiting
        for port in self._ports:
            waiting[port.name] = port.join([waiting[port.name], outputs[port.name]])
        waiting["result"] = waiting["result"][waiting["result"]["status"] != Status.END]
        ends = {name: np.flatnonzero(words["last"]) + 1 for name, words in waiting.items()}
        del ends["result"]
        while len(waiting["result"]):
            counts = {name: int(self._groups(waiting["result"][0], name)) for name in ends}
            if any(len(ends[name]) < count for name, count in counts.items()):
                return
            lengths = {name: ends[name][n - 1] if n else 0 for name, n in counts.items()}
            ends = {name: ends[name][n:] - lengths[name] for name, n in counts.items()}
            gathered = {}
            for name, length in {"result": 1, **lengths}.items():
                gathered[name], waiting[name] = waiting[name][:length], waiting[name][length:]
            yield gathered

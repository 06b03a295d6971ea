"""The model of the rule by which run-time settings apply from a marked input word."""

from itertools import pairwise

import numpy as np

from ofdmsync_golden.config.ports import Port, Words, split_bursts


class SettingsGate:
    """A word with `update` waits for the next group of settings, which applies from that word."""

    def __init__(self, data: Port, settings: Port) -> None:
        self._data, self._settings = data, settings
        self._waiting, self._unused = data.empty(), settings.empty()

    def push(self, data: Words, settings: Words) -> list[tuple[Words, Words]]:
        """Pairs of settings to apply (often none) and the data words to process after them."""
        data = self._data.join([self._waiting, data])
        groups, unfinished = split_bursts(self._settings.join([self._unused, settings]))
        marks = [*np.flatnonzero(data["update"]), len(data)]
        used = min(len(groups), len(marks) - 1)
        self._waiting = data[marks[used] :]
        self._unused = self._settings.join([*groups[used:], unfinished])
        runs = [data[start:stop] for start, stop in pairwise([0, *marks[: used + 1]])]
        pairs = zip([self._settings.empty(), *groups[:used]], runs, strict=True)
        return [(group, run) for group, run in pairs if len(run)]

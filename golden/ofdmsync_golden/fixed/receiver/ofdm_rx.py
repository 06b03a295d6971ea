"""`ofdm-rx`, bit for bit."""

from collections import deque

import numpy as np

from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.receiver.frame import NO_DECISIONS, Plan, Spatial
from ofdmsync_golden.config.receiver.ofdm_rx import STEERED_MODULATIONS, OfdmRxConfig
from ofdmsync_golden.fixed.model import SettingsGate
from ofdmsync_golden.fixed.receiver.chain import ChainModel
from ofdmsync_golden.fixed.receiver.equalise import weighted
from ofdmsync_golden.fixed.receiver.process import Process, Waiting

_MODULATION, _SPATIAL = map(Plan._fields.index, ("modulation", "spatial"))


class OfdmRxModel(Process[OfdmRxConfig]):
    def __init__(self, config: OfdmRxConfig) -> None:
        super().__init__(config)
        self._chain = ChainModel(config.demodulator)
        self._plans = np.array(config.plans(config.max_symbols or config.symbols))
        self._lengths = _Lengths(config)

    def advance(self, words: Vectors) -> Vectors:
        self._chain.push(self._lengths.admit(words))
        return super().advance(
            {name: x if name == "steering" else x[:0] for name, x in words.items()}
        )

    def run(self) -> Waiting[None]:
        chain = self._chain
        while True:
            while (head := chain.open()) is None:
                yield
            length, is_steered = self._lengths.of(head), self.config.steered and not head["last"]
            for channel in chain.channels:
                self.give("channel", channel)
            if is_steered:
                is_steered = yield from self._steer()
            elif not head["last"]:
                yield from self._follow(self._plans[:length])
            self.give("result", self.config.port("result").words(**chain.close()))
            if is_steered:
                yield from self.take("steering")

    def _steer(self) -> Waiting[bool]:
        """Follow `steering`. Tells whether the burst ended before the word with `last`."""
        modulation = NO_DECISIONS
        for plan in self._plans.copy():
            (word,) = yield from self.take("steering", 1)
            if word["last"]:
                return False
            if plan[_SPATIAL] != Spatial.PAIR_SECOND:  # a pair has its first symbol's
                is_known = word["modulation"] <= len(STEERED_MODULATIONS)
                modulation = word["modulation"] if is_known else NO_DECISIONS
            plan[_MODULATION] = modulation
            yield from self._follow(plan[None])
            if self._chain.cut:
                break
        return True

    def _follow(self, plans: Words) -> Waiting[None]:
        while not self._chain.can_follow(plans):
            yield
        self.give("carriers", weighted(self.config.port("carriers"), self._chain.follow(plans)))


class _Lengths:
    """The burst lengths that `settings` has asked for."""

    def __init__(self, config: OfdmRxConfig) -> None:
        self._size, self._port = config.link.fft_size, config.inputs[0]
        self._gate = SettingsGate(*config.inputs) if config.max_symbols else None
        self._length, self._taken, self._recordings, self._closed = config.symbols, 0, 0, 0
        self._changes: deque[tuple[tuple[int, int], int]] = deque()
        """Each as the recording and the sample from which it applies, and the length."""

    def admit(self, words: Vectors) -> Words:
        """The samples that do not wait for their settings."""
        if not self._gate:
            return words["samples"]
        runs = self._gate.push(words["samples"], words["settings"])
        for group, run in runs:
            if len(group):
                start = self._recordings, self._taken + -self._taken % self._size
                self._changes.append((start, int(group["symbols"][-1])))
            ends = np.flatnonzero(run["last"]) + 1
            self._taken = len(run) - ends[-1] if len(ends) else self._taken + len(run)
            self._recordings += len(ends)
        return self._port.join(run for _, run in runs)

    def of(self, head: dict[str, int]) -> int:
        """Ask for every head in turn."""
        self._closed += int(head["last"])
        now = self._closed, -1 if head["last"] else head["sample"]
        while self._changes and self._changes[0][0] <= now:
            self._length = self._changes.popleft()[1]
        return self._length

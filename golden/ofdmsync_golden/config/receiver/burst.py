"""The walk through a burst's symbols, which the float and the fixed demodulator share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, TypeVar

from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.symbols import Kind, Plan

Symbol = TypeVar("Symbol")


class Burst(ABC, Generic[Symbol]):
    """A burst of `length` samples, counted from the start of its training window."""

    def __init__(self, config: DemodulatorConfig, length: int) -> None:
        self.config, self._length = config, length
        self.cut = config.training.end - config.training.start > length
        """Whether the samples ended before the latest symbol did. No plan may follow."""
        self.trained = not self.cut
        self.symbols = 0
        """How many plans were carried out."""
        self._window = config.first_window - config.training.start
        self._interval, self._slip = config.intervals[-1], 0
        if self.trained:
            self._train_first()

    def follow(self, plans: Iterable[Plan]) -> list[Symbol]:
        """Carry out plans until the burst is cut. Gives the carriers of each data symbol."""
        size, symbols = self.config.link.fft_size, []
        for plan in plans:
            start, slipped = self._window, self._slip
            self.cut = self.cut or start + size > self._length
            if self.cut:
                break
            # The next window is cut out before this symbol's pilots have had their say.
            self._slip = 0 if slipped else self._wanted_slip()
            self._predict(self._interval, slipped)
            self._interval = self.config.intervals[plan.prefix]
            self._window += self._interval + self._slip
            if plan.kind == Kind.DATA:
                symbols.append(self._equalise(start, plan))
            elif plan.kind == Kind.TRAIN:
                self._train(start, plan.row)
            self.symbols += 1
        return symbols

    @abstractmethod
    def _train_first(self) -> None:
        """Estimate the channel from the preamble."""

    @abstractmethod
    def _train(self, start: int, row: int) -> None:
        """Estimate it anew, from the window at `start`."""

    @abstractmethod
    def _equalise(self, start: int, plan: Plan) -> Symbol: ...

    @abstractmethod
    def _wanted_slip(self) -> int:
        """By how many samples the window should move: -1, 0 or 1."""

    @abstractmethod
    def _predict(self, interval: int, slipped: int) -> None:
        """Let the loops run on for `interval` samples, to a window that has slipped."""

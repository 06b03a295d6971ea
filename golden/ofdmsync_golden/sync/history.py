"""What the float and the fixed acquisition keep of a stream."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ofdmsync_golden.config.sync.dc_level import FIRST_BLOCK_BITS, DcPlan


class History:
    """Values indexed from the start of the stream, of which the old ones can be forgotten."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.values: NDArray[Any] = np.zeros(0, dtype)
        self.start = 0

    @property
    def stop(self) -> int:
        return self.start + len(self.values)

    def append(self, values: NDArray[Any]) -> None:
        self.values = np.concatenate([self.values, values], dtype=self.values.dtype)

    def forget(self, before: int) -> None:
        dropped = max(before - self.start, 0)
        self.values, self.start = self.values[dropped:], self.start + dropped

    def span(self, start: int, stop: int) -> NDArray[Any]:
        assert self.start <= start and stop <= self.stop
        return self.values[start - self.start : stop - self.start]

    def rows(self, starts: NDArray[Any], length: int) -> NDArray[Any]:
        """`length` values from each of `starts`, as [start, value]."""
        assert starts.min(initial=self.start) >= self.start
        return self.values[(starts - self.start)[:, None] + np.arange(length)]


class BlockSums:
    """The sums behind the slow mean: of each block, and before that of the first 32, 64, 128..."""

    def __init__(self, plan: DcPlan) -> None:
        self._block = plan.length
        self._seen, self._due = 0, 1 << FIRST_BLOCK_BITS
        self._total: Any = 0
        self._sums = [(0, self._total, 1)]
        self._needed = not plan.from_preamble

    def push(self, values: NDArray[Any]) -> None:
        self._sums = self._sums[-1:]
        while self._needed and len(values):
            taken, values = np.split(values, [self._due - self._seen])
            self._seen, self._total = self._seen + len(taken), self._total + taken.sum()
            if self._seen == self._due:
                length = min(self._seen, self._block)
                self._sums.append((self._seen, self._total, length))
                self._total *= length < self._block
                self._due += length

    def before(self, stop: int) -> tuple[Any, int]:
        """The latest sum and its length after `stop` values, which lies within the latest push."""
        return next((total, length) for seen, total, length in self._sums[::-1] if seen <= stop)

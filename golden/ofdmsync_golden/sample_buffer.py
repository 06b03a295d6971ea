"""Buffers that let a model work on a stream in chunks of any size."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class SampleBuffer:
    """A sliding window on a stream. It holds the values with indices from `start` up to `stop`."""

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


class BlockSplitter:
    """Cuts a stream into blocks of `length` values."""

    def __init__(self, length: int, dtype: DTypeLike) -> None:
        self._length, self._rest = length, np.zeros(1, dtype)

    def push(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The blocks that `values` complete, and x[n] - x[n - 1] in each, as [block, value]."""
        values = np.concatenate([self._rest, values])
        whole = (len(values) - 1) // self._length * self._length
        used, self._rest = values[: whole + 1], values[whole:]
        return used[1:].reshape(-1, self._length), np.diff(used).reshape(-1, self._length)

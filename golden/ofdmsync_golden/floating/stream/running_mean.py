"""An average that settles at once, and then forgets."""

from typing import Any


class RunningMean:
    """The plain mean of the first `memory` values; after those, an exponential one."""

    def __init__(self, memory: int, value: Any = 0.0, count: int = 0) -> None:
        self.memory, self.value, self.count = memory, value, count

    def add(self, value: Any) -> None:
        self.count += 1
        self.value = self.value + (value - self.value) / min(self.count, self.memory)

"""A burst core's static list of steps, from which its control and its timing both follow."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from math import prod

from ofdmsync_golden.config.core import CoreConfig, Timing

OUTLET_CLOCKS = 2
"""From a flow's `send` to the word's offer on the stream."""


def axes(words: int | tuple[int, ...]) -> tuple[int, ...]:
    return words if isinstance(words, tuple) else (words,)


@dataclass(frozen=True)
class Step:
    """Sends indices down a pipeline, one every `pace` clocks, then waits until it is empty."""

    name: str
    words: int | tuple[int, ...] = 1
    """How many indices. A tuple nests counters, the last one innermost."""
    _: KW_ONLY
    pace: int = 1
    drain: int = 12
    """Clocks allowed for the step's own pipeline to empty. Elaboration refuses too few."""
    wait: int = 0
    """Further clocks that the step spends waiting for kernels: the sum of their latencies."""

    @property
    def clocks(self) -> int:
        return prod(axes(self.words)) * self.pace + self.drain + self.wait


@dataclass(frozen=True, kw_only=True)
class Take(Step):
    """Takes a burst up to its `last`, and passes on the first `words` of it."""

    drain: int = 6
    pad: bool = False
    """Whether zeros complete a short burst, so that later steps can run on it."""


class Loop:
    """Runs its steps `count` times, or for as long as the core's condition holds."""

    def __init__(self, name: str, count: int, *steps: "Step | Loop") -> None:
        assert count >= 1 and steps, f"{name} is an empty loop"
        self.name, self.count, self.steps = name, count, steps

    @property
    def clocks(self) -> int:
        return self.count * (sum(step.clocks for step in self.steps) + 1) + 1


class Group(Loop):
    """Steps that run once, or not at all."""

    def __init__(self, name: str, *steps: Step | Loop) -> None:
        super().__init__(name, 1, *steps)


class Schedule:
    """Steps that run in order, and then again from the first."""

    def __init__(self, *steps: Step | Loop) -> None:
        self.steps = steps

    @property
    def clocks(self) -> int:
        """The most that one round takes, with inputs on offer and outputs always taken."""
        return sum(step.clocks for step in self.steps)

    @property
    def timing(self) -> Timing:
        """The timing of a core whose first step takes its burst."""
        take = self.steps[0]
        assert isinstance(take, Take), "the first step must be a Take"
        taking = 0 if take.pad else prod(axes(take.words)) * take.pace
        busy = self.clocks - taking
        return Timing(clocks_per_sample=take.pace, burst_gap=busy, latency=busy + OUTLET_CLOCKS)


@dataclass(frozen=True, kw_only=True)
class ScheduledConfig(CoreConfig):
    """A core that runs one schedule for each burst."""

    @property
    @abstractmethod
    def schedule(self) -> Schedule: ...

    @property
    def timing(self) -> Timing:
        return self.schedule.timing

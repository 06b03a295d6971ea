"""A burst core's static list of steps, from which its control and its timing both follow."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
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
    lead: int | None = None
    """The next step starts exactly this many clocks after this one, which may then run on.

    Such a step must not wait for the core's ports.
    """

    @property
    def issue_clocks(self) -> int:
        """From the first index to the final one, both included."""
        return (prod(axes(self.words)) - 1) * self.pace + 1

    @property
    def busy_clocks(self) -> int:
        """Until its pipeline is empty."""
        return self.issue_clocks + self.drain + self.wait

    @property
    def clocks(self) -> int:
        """Until the next step starts."""
        return self.lead or prod(axes(self.words)) * self.pace + self.drain + self.wait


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


def _unrolled(steps: Iterable[Step | Loop]) -> Iterator[Step]:
    """Two rounds of a loop show every way in which its steps can meet."""
    for step in steps:
        if isinstance(step, Step):
            yield step
        else:
            yield from _unrolled(step.steps * min(step.count, 2))


class Schedule:
    """Steps that run in order, and then again from the first."""

    def __init__(self, *steps: Step | Loop) -> None:
        self.steps = steps

    @property
    def clocks(self) -> int:
        """The most that one round takes, with inputs on offer and outputs always taken."""
        return sum(step.clocks for step in self.steps)

    @property
    def by_name(self) -> dict[str, Step]:
        return {step.name: step for step in _unrolled(self.steps)}

    @property
    def overlaps(self) -> set[tuple[str, str]]:
        """The names of each step with a `lead`, and of each step that may start before it ends.

        Skipping a group must not bring any other steps together.
        """
        pairs: set[tuple[str, str]] = set()
        ends: dict[str, int] = {}
        now = 0
        for step in _unrolled(self.steps):
            pairs |= {(name, step.name) for name, end in ends.items() if end > now}
            assert (step.name, step.name) not in pairs, f"step {step.name} overlaps itself"
            if step.lead:
                ends[step.name] = now + step.busy_clocks
            now += step.lead or step.issue_clocks
        return pairs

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

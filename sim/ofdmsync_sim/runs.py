"""What the bench is asked to do, and what it answers."""

from dataclasses import dataclass
from typing import Literal

from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.ports import Vectors

JOB_FILE = "job.pickle"
OUTCOMES_FILE = "outcomes.pickle"

Traffic = Literal["paced", "random", "backed-up"]
"""How words are offered and taken.

paced: the main input at the stated pace, and no stall; `ready` must never fall.
random: every port pauses on its own, for single clocks and for long spells.
backed-up: an output is taken only after its `valid`, and only once the whole core has blocked.
"""


@dataclass(frozen=True)
class Run:
    """One clock of reset, then these words in and these words out."""

    name: str
    vectors: Vectors
    traffic: Traffic
    cut: tuple[int, int] | None = None
    """Stop after this many words of the main input and this many more clocks, so that the next
    run's reset meets a busy core."""


@dataclass(frozen=True)
class Job:
    ports: tuple[AxisPort, ...]
    pins: dict[str, int]
    """The width of each."""
    timing: Timing
    runs: tuple[Run, ...]
    seed: int
    four_state: bool
    faults: tuple[int, ...] = ()
    """With these, there is one outcome for each: that of its first failed run, or of the last."""


@dataclass
class Outcome:
    name: str
    words: int = 0
    """Output words compared."""
    mismatches: int = 0
    """Wrong, missing and leftover words, and breaches of the handshake or the stated pace."""
    cycles: int = 0
    latency: int = 0
    failure: str | None = None
    """The first mismatch."""

    def fail(self, message: str) -> None:
        self.mismatches += 1
        self.failure = self.failure or f"run '{self.name}', clock {self.cycles}: {message}"

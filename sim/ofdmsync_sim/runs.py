"""What the cocotb bench is asked to run, and what it reports. Both cross a process as pickles."""

from dataclasses import dataclass
from typing import Literal

from ofdmsync_golden.config.axis import AxisPort
from ofdmsync_golden.config.core import Timing
from ofdmsync_golden.config.ports import Vectors

JOB_FILE = "job.pickle"
OUTCOMES_FILE = "outcomes.pickle"

Traffic = Literal["paced", "random", "backpressure"]
"""How words are offered and taken.

paced: the main (first) input at the config's `Timing`, and no stall; `ready` must never fall.
random: every port pauses on its own, for single clocks and for long spells.
backpressure: an output's `ready` rises only after its `valid`, once the whole core has stalled.
"""


@dataclass(frozen=True)
class Run:
    """One clock of reset; then `vectors` are fed to the inputs, and expected at the outputs."""

    name: str
    vectors: Vectors
    traffic: Traffic
    stop_after: tuple[int, int] | None = None
    """(Words of the main input, further clocks): ends early, to reset a busy core next."""


@dataclass(frozen=True)
class Job:
    """All the runs of one simulation."""

    ports: tuple[AxisPort, ...]
    pin_widths: dict[str, int]
    timing: Timing
    runs: tuple[Run, ...]
    seed: int
    four_state: bool
    """Whether the simulator models X."""
    faults: tuple[int, ...] = ()
    """Values for `FAULT_PIN`. Each gives one outcome: of its first failed run, or of the last."""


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

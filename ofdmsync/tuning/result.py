"""What `tune` returns."""

from dataclasses import dataclass
from pathlib import Path

from ofdmsync.results import Result


@dataclass(frozen=True)
class Candidate:
    changes: dict[str, int]
    """The parameters that differ from the starting config."""
    loss_db: float
    area: int
    """LUTs, and 100 for each multiplier and block RAM."""
    lut: int
    dsp: int
    bram: int
    fmax_mhz: float | None


@dataclass(frozen=True)
class Tuning(Result):
    config: Path
    loss_db: float
    """The chosen config's loss on fresh trials: the worst over the SNRs."""
    saving: float
    """The share of the starting config's routed area that is gone."""
    start: Candidate
    chosen: Candidate
    candidates: list[Candidate]
    """Each parameter alone at its lowest usable value."""
    rtl_trials: int
    report: Path

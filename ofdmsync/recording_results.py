"""What `analyze` and `rx` give on every link."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ofdmsync.engines import Engine
from ofdmsync.measuring.condition import Condition
from ofdmsync.measuring.figures import BurstFigures, RadioFigures
from ofdmsync.measuring.radio import AntennaFigures
from ofdmsync.packets import ReceivedPacket
from ofdmsync.results import Result


@dataclass(frozen=True, kw_only=True)
class RecordingResult(Result):
    """What the results of `analyze` and `rx` share."""

    rate: float
    """The file's samples per second. Every position counts the file's samples."""
    link_rate: float
    offset_hz: float
    """The signal's nominal place from the radio's centre. `cfo_hz` counts from there."""
    diagnosis: tuple[str, ...]
    """What the recording shows, if no burst or good frame was found in it."""
    warnings: tuple[str, ...]
    report: Path | None = None
    annotations: Path | None = None
    channels: Path | None = None
    antennas: Sequence[AntennaFigures] = ()
    """The figures of each, where several were measured."""
    best_antenna: int | None = None
    """The one of those whose figures, bursts and channels stand for the recording."""
    condition: Condition | None = None
    """Of the channel matrix, where two streams reach them."""


@dataclass(frozen=True, kw_only=True)
class Analysis(RecordingResult, RadioFigures):
    link: str
    bursts: Sequence[BurstFigures]
    """A link with no preamble has none. Its result is a subclass, with keys of its own."""


@dataclass(frozen=True, kw_only=True)
class Reception(RecordingResult):
    engine: Engine
    packets: Sequence[ReceivedPacket] = ()
    """A link with no preamble has none. Its result is a subclass, with keys of its own."""
    pcap: Path | None = None
    data: Path | None = None
    hardware: str | None = None
    """Where the RTL ran, if it did: "simulator", "simulated board", or a board's device."""

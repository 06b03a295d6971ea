"""What every container's reader takes (`ReadOptions`) and returns (`Recording`)."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.source import Source
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.errors import InputError

MAX_CHANNELS = 1024
MAX_ANTENNAS = 4
_MAX_READ_BYTES = 16 << 20


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `open_capture` that bear on a file's layout."""

    datatype: Datatype | None
    rate: float | None
    channel: int
    channels: int | None
    columns: tuple[str, ...]
    radix: str | None
    valid: str | None
    recording: str | None
    antennas: int = 1


@dataclass(frozen=True)
class Segment:
    """Samples that lie one after another in the file."""

    offset: int  # in bytes
    length: int  # in samples


@dataclass(frozen=True)
class Recording:
    """The layout of a file's samples, and what its header says about them."""

    source: Source
    datatype: Datatype
    segments: tuple[Segment, ...]
    channels: int = 1  # of `datatype`, interleaved; real ones pair up as I and Q
    channel: int = 0  # the first I/Q pair to read
    rate: float | None = None
    centre_hz: float | None = None
    warnings: tuple[str, ...] = ()
    label: str | None = None  # the format to report, if not `datatype`
    antennas: int = 1  # the I/Q pairs to read
    is_raw: bool = False  # so that only the user can say how many channels it has

    def __post_init__(self) -> None:
        name, pairs = self.source.name, self.pairs
        if self.length == 0:
            raise InputError(f"{name} holds no samples: record or copy it again")
        if pairs == 0:
            raise InputError(
                f"{name} is real-only (one channel of {self.datatype}), and the estimators need "
                "I and Q: mix it down to complex baseband, or give --format with a complex "
                "type if its values are I and Q in turn"
            )
        check_channel(name, self.channel, pairs, self.antennas)

    @property
    def length(self) -> int:
        return sum(segment.length for segment in self.segments)

    @property
    def pairs(self) -> int:
        """The I/Q channels."""
        return self._components // 2

    @property
    def pairs_in_file(self) -> int:
        return self.pairs

    @property
    def frame_bytes(self) -> int:
        """Of one sample on every channel."""
        return self.datatype.sample_bytes * self.channels

    @property
    def _components(self) -> int:
        return self.channels * (2 if self.datatype.is_complex else 1)

    def blocks(self, start: int, count: int, size: int) -> Iterator[Real]:
        """Each antenna's unscaled I and Q, as arrays [n, 2 × antennas] with n at most `size`."""
        frame_bytes = self.frame_bytes
        size = min(size, _MAX_READ_BYTES // frame_bytes)
        stop = start + count
        with self.source.open() as file:
            for segment in self.segments:
                end = min(stop, segment.length)
                for first in range(max(start, 0), end, size):
                    wanted = min(size, end - first) * frame_bytes
                    file.seek(segment.offset + first * frame_bytes)
                    raw = file.read(wanted)
                    if len(raw) < wanted:
                        raise EOFError("it ends before its last sample")
                    yield self.decode(raw)
                start, stop = start - segment.length, stop - segment.length

    def decode(self, raw: bytes) -> Real:
        """One of the `blocks`, from the bytes of whole frames."""
        pairs = slice(2 * self.channel, 2 * (self.channel + self.antennas))
        return self.datatype.decode(raw).reshape(-1, self._components)[:, pairs]


def check_index(flag: str, value: object, lowest: int) -> None:
    if not isinstance(value, numbers.Integral) or int(value) < lowest:
        raise InputError(f"{flag} is {value!r}: give a whole number, {lowest} or more")


def is_rate(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0 < float(value) < math.inf


def check_channel(name: str, channel: int, pairs: int, antennas: int = 1) -> None:
    held = "one I/Q channel" if pairs == 1 else f"{pairs} I/Q channels"
    if antennas > pairs:
        raise InputError(
            f"{name} has {held}, and --antennas is {antennas}: give a capture with a channel for "
            "each antenna, or a file for each"
        )
    if channel > pairs - antennas:
        raise InputError(
            f"{name} has {held}: give --channel below {pairs - antennas + 1}, not {channel}"
        )


def whole_samples(size: int, frame_bytes: int) -> tuple[int, tuple[str, ...]]:
    """How many samples `size` bytes hold, and a warning if the last one is cut."""
    length, spare = divmod(size, frame_bytes)
    warning = (
        f"the file is truncated, or --format is wrong: its last sample has {spare} of "
        f"{frame_bytes} bytes and is left out"
    )
    return length, (warning,) if spare else ()

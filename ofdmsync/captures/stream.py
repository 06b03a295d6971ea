"""A capture that is read once, as it comes."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace

from ofdmsync import progress
from ofdmsync.captures.capture import Capture
from ofdmsync.captures.level import LevelMeter
from ofdmsync.captures.pipe import Pipe
from ofdmsync.captures.recording import Segment, whole_samples
from ofdmsync.captures.source import Spool
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.parameters import require

OPENING = 1 << 22
"""The samples that are kept, for whatever has to look at them twice."""

_BLOCK = 1 << 16
_PAUSE_SECONDS = 1.0
_LATE_BLOCKS = 16


@dataclass(eq=False)
class Stream(Capture):
    """Raw samples from a pipe. `length` and `warnings` grow as it is read."""

    _pipe: Pipe = field(repr=False)
    _unread: bytes = field(repr=False)
    """Taken from the pipe, but not yet as samples."""
    _count: int | None
    _meter: LevelMeter = field(repr=False)

    def __post_init__(self) -> None:
        self.keeps: float = OPENING
        """How many samples go to a temporary file too."""
        self._kept, self._skipped = Spool(self.name), 0
        self._is_taken = self.has_ended = False
        self._warned_of: set[str] = set()

    @property
    def is_live(self) -> bool:
        return True

    def kept(self) -> Capture:
        """The samples that have been kept so far, as a capture that can be read again."""
        frame_bytes = self._recording.frame_bytes
        length = self._kept.size // frame_bytes
        whole = (Segment(-self.start * frame_bytes, self.start + length),)
        recording = replace(self._recording, source=self._kept.source(), segments=whole)
        own = {each.name: getattr(self, each.name) for each in fields(Capture)}
        return replace(Capture(**own), length=length, _recording=recording)

    def opening(self) -> Capture:
        """Wait for `OPENING` samples, or for a pause. `chunks` still gives them."""
        while not self.has_ended and self.length < OPENING:
            if self.length and not self._unread and not self._pipe.is_ready(_PAUSE_SECONDS):
                break
            self._read(_BLOCK)
        return self.kept()

    def keep_all(self) -> None:
        """Read to the end, for `kept`."""
        self._take()
        self.keeps = math.inf
        while not self.has_ended:
            self._read(_BLOCK)

    def _take(self) -> None:
        require(not self._is_taken, f"{self.name} has been read: a pipe gives its samples once")
        self._is_taken = True

    def _blocks(self, size: int) -> Iterator[Real]:
        self._take()
        if self.length:
            yield from self.kept()._blocks(size)
        late = samples = 0
        busy = 0.0
        while len(block := self._read(size)):
            began = time.monotonic()
            yield block
            seconds = time.monotonic() - began
            is_late = self._pipe.is_ready() and seconds * (self.rate or math.inf) > len(block)
            late, samples, busy = (
                (late + 1, samples + len(block), busy + seconds) if is_late else (0, 0, 0)
            )
            if late == _LATE_BLOCKS:
                self._warn(
                    "speed",
                    f"the input comes faster than the {samples / busy / 1e6:.2g} MS/s at which it "
                    "is processed, so a radio will drop samples: record to a file, and read that",
                )

    def _read(self, size: int) -> Real:
        """Up to `size` samples; none only at the end."""
        recording, frame_bytes = self._recording, self._recording.frame_bytes
        while self._skipped < self.start and (
            raw := self._frames(min(self.start - self._skipped, _BLOCK))
        ):
            self._skipped += len(raw) // frame_bytes
        raw = self._frames(min(size, _BLOCK, (self._count or self.length + size) - self.length))
        block = recording.decode(raw)
        if not raw:
            self._end()
            return block
        self._meter.add(block)
        if self.length < self.keeps:
            self._kept.append(raw)
        self.length += len(block)
        if clipping := self._meter.clipping():
            self._warn("clipping", clipping)
        return block

    def _frames(self, most: int) -> bytes:
        size = self._recording.frame_bytes
        if (missing := most * size - len(self._unread)) > 0:
            self._unread += self._pipe.read(missing, least=size - len(self._unread))
        whole = min(len(self._unread) // size, most) * size
        raw, self._unread = self._unread[:whole], self._unread[whole:]
        return raw

    def _warn(self, kind: str, text: str) -> None:
        """At once, since a stream may never end; but only once for each kind."""
        if kind not in self._warned_of:
            self._warned_of.add(kind)
            self.warnings += (text,)
            progress.warn(text)

    def _end(self) -> None:
        if self.has_ended:
            return
        self.has_ended = self._pipe.has_ended = True
        require(self.length, f"{self.name} has {self._skipped} samples: give --start below that")
        self.warnings += tuple(
            text for text in self._meter.warnings() if text != self._meter.clipping()
        )
        if self.length != self._count:
            self.warnings += whole_samples(len(self._unread), self._recording.frame_bytes)[1]
        if self._count and self.length < self._count:
            self.warnings += (
                f"--count is {self._count}, but the stream ends after {self.length} samples",
            )

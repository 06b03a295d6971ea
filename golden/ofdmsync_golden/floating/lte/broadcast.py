"""What a cell broadcasts, read frame by frame from the symbols that `stream-rx` gives."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ofdmsync_golden.floating.lte.pbch import PbchDecoder, SoftBits
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.standards.lte.frame import NARROW_FRAME, SUBFRAME_SYMBOLS, narrow_start
from ofdmsync_golden.standards.lte.mib import MIB_FRAMES, Mib
from ofdmsync_golden.standards.lte.pbch import PBCH_SYMBOLS

_FRAME_NEEDS = narrow_start(SUBFRAME_SYMBOLS + 16)
"""Samples from a frame's start, after which any receiver has given its subframe 0."""


class FrameReading(NamedTuple):
    """One frame whose broadcast channel was received."""

    start: float
    """Its first sample, at 1.92 MS/s."""
    cfo: float
    sfo: float
    mib: Mib | None
    """None unless the CRC was good. `Tally` says if it is believed."""
    is_combined: bool
    """The CRC was good only once the earlier frames of the same MIB were added."""

    @property
    def length(self) -> float:
        """Of a frame, in the recording's samples."""
        return NARROW_FRAME / (1 + 1e-6 * self.sfo)

    def frames_after(self, earlier: "FrameReading") -> int:
        return round((self.start - earlier.start) / self.length)


def read_frames(cell: int, symbols: Iterable[StreamSymbol]) -> Iterator[FrameReading]:
    """Each frame is decoded by itself, and failing that with those just before it."""
    decoder = PbchDecoder(cell)
    held = deque[StreamSymbol](maxlen=SUBFRAME_SYMBOLS)
    frames = deque[SoftBits](maxlen=MIB_FRAMES)
    for symbol in symbols:
        if not symbol.follows:
            held.clear()
            frames.clear()
        held.append(symbol)
        if symbol.place == SUBFRAME_SYMBOLS - 1 and held[0].place <= PBCH_SYMBOLS[0]:
            frames.append(decoder.soft_bits(held))
            alone = decoder.decode([frames[-1]])
            mib = alone or decoder.decode(frames)
            start = symbol.sample - narrow_start(symbol.place)
            yield FrameReading(start, symbol.cfo, symbol.sfo, mib, mib is not alone)


class Tally:
    """Counts a cell's frames, and keeps the first and the latest whose MIB is believed.

    Noise passes the CRC in one of the trials of about 1 frame in 4,000. So a MIB is believed
    only if its 10 spare bits are zero too, or if it agrees with the MIB read before or after it.
    """

    def __init__(self, readings: Iterable[FrameReading]) -> None:
        self.first: FrameReading | None = None
        self.latest: FrameReading | None = None
        self.good = self.combined = self._frames = 0
        self._cfo_sum = 0.0
        self._received: FrameReading | None = None
        self._passed: FrameReading | None = None
        for reading in readings:
            self._count(reading)
            if reading.mib:
                self._judge(reading, reading.mib)

    @property
    def cfo(self) -> float:
        """The mean over the frames that are believed."""
        return self._cfo_sum / (self.good + self.combined)

    def frames(self, end: float) -> int:
        """From the first that was received until the sample `end`, those out of lock included."""
        if not (last := self._received):
            return 0
        return self._frames + max(int((end - _FRAME_NEEDS - last.start) / last.length), 0)

    def _count(self, reading: FrameReading) -> None:
        before, self._received = self._received, reading
        self._frames += max(reading.frames_after(before), 1) if before else 1

    def _judge(self, reading: FrameReading, mib: Mib) -> None:
        before, self._passed = self._passed, reading
        if before and before.mib == mib.after(-reading.frames_after(before)):
            if before is not self.latest:
                self._believe(before)
            self._believe(reading)
        elif not mib.spare:
            self._believe(reading)

    def _believe(self, reading: FrameReading) -> None:
        self.first, self.latest = self.first or reading, reading
        self.good += not reading.is_combined
        self.combined += reading.is_combined
        self._cfo_sum += reading.cfo

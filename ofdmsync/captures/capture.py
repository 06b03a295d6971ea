"""An opened capture, and its samples in chunks."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ofdmsync.captures.recording import Recording, Segment, check_index
from ofdmsync.files import FileId
from ofdmsync_golden.arrays import Complex, Real


@dataclass(eq=False)
class Capture:
    """A span of a file, an array or a pipe, on one I/Q channel for each antenna.

    `open_capture` makes it.
    """

    rate: float | None
    """Samples per second, if the file or the user gave it."""
    centre_hz: float | None
    """The frequency that the radio was tuned to, if the file gives it."""
    format: str
    """A SigMF type name, or "text"."""
    start: int
    """The index in the file of the first sample read."""
    length: int
    """The number of samples that `chunks` yields; of a pipe, those read so far."""
    gain: float
    """What scales the samples, after division by their type's full scale. It is a power of two,
    unless `full_scale` was given."""
    warnings: tuple[str, ...]
    """What is suspect about the file, such as clipping or truncation."""
    _recording: Recording = field(repr=False)
    _swap_iq: bool = field(repr=False)
    _files: frozenset[FileId] = field(repr=False)

    @property
    def name(self) -> str:
        """The path of the samples."""
        return self._recording.source.name

    @property
    def channels(self) -> int:
        """The I/Q channels in the file."""
        return self._recording.pairs_in_file

    @property
    def antennas(self) -> int:
        """The I/Q channels that are read."""
        return self._recording.antennas

    @property
    def is_live(self) -> bool:
        """Whether it comes through a pipe, and so can be read only once."""
        return False

    def swapped(self) -> "Capture":
        """The same span with I and Q exchanged."""
        return replace(self, _swap_iq=not self._swap_iq)

    def antenna(self, index: int) -> "Capture":
        """One of the antennas alone, at the gain that they share. Of a pipe, its `opening`."""
        capture = self.opening()
        whole = capture._recording
        own = replace(whole, channel=whole.channel + range(self.antennas)[index], antennas=1)
        return replace(capture, _recording=own)

    def reinterleaved(self, channels: int) -> "Capture | None":
        """The first channel of a raw file, if it had so many. None if the file says otherwise."""
        own = self._recording
        start, length = (n * own.channels // channels for n in (self.start, self.length))
        if not own.is_raw or channels == own.channels or not length:
            return None
        whole = (Segment(own.segments[0].offset, start + length),)
        other = replace(own, segments=whole, channels=channels, channel=0, antennas=1)
        return replace(self, start=start, length=length, _recording=other)

    def opening(self) -> "Capture":
        """As much of it as can be read again and again: all, unless it comes through a pipe."""
        return self

    def chunks(self, size: int = 1 << 16) -> Iterator[Complex]:
        """The samples, as new complex128 arrays [n] with n at most `size` and a full scale of 1.

        Those of several antennas are [antenna, n].
        """
        check_index("size", size, 1)
        scale = self.gain / self._recording.datatype.full_scale
        for block in self._blocks(size):
            pairs = block.reshape(len(block), -1, 2).swapaxes(0, 1)
            pairs = pairs[..., ::-1] if self._swap_iq else pairs
            samples = np.multiply(pairs, scale, dtype=float, order="C").view(complex)[..., 0]
            yield samples if self.antennas > 1 else samples[0]

    def _blocks(self, size: int) -> Iterator[Real]:
        return self._recording.blocks(self.start, self.length, size)

"""An opened capture, and its samples in chunks."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ofdmsync.captures.recording import Recording, check_index
from ofdmsync.files import FileId
from ofdmsync_golden.arrays import Complex, Real


@dataclass(eq=False)
class Capture:
    """One I/Q channel of a file, an array or a pipe, over a span. `open_capture` makes it."""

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
        """The I/Q channels in the file, of which this is one."""
        return self._recording.pairs

    @property
    def is_live(self) -> bool:
        """Whether it comes through a pipe, and so can be read only once."""
        return False

    def swapped(self) -> "Capture":
        """The same span with I and Q exchanged."""
        return replace(self, _swap_iq=not self._swap_iq)

    def opening(self) -> "Capture":
        """As much of it as can be read again and again: all, unless it comes through a pipe."""
        return self

    def chunks(self, size: int = 1 << 16) -> Iterator[Complex]:
        """The samples, as new complex128 arrays [n] with n at most `size` and a full scale of 1."""
        check_index("size", size, 1)
        scale = self.gain / self._recording.datatype.full_scale
        for block in self._blocks(size):
            pairs = np.multiply(block[:, ::-1] if self._swap_iq else block, scale, dtype=float)
            yield np.ascontiguousarray(pairs).view(complex).ravel()

    def _blocks(self, size: int) -> Iterator[Real]:
        return self._recording.blocks(self.start, self.length, size)

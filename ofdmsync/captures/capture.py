"""An open capture: its facts, and its samples in chunks."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ofdmsync.captures.options import check_index
from ofdmsync.captures.recording import Recording
from ofdmsync_golden.arrays import Complex


@dataclass(frozen=True)
class Capture:
    """One channel of a file, over the span that was asked for. `open_capture` makes it."""

    rate: float | None  # samples a second, if the file or the user gave it
    centre_hz: float | None
    format: str  # a SigMF type name, or "text"
    start: int  # index in the file of the first sample read
    length: int  # samples that `chunks` yields
    gain: float  # the power of two applied after dividing by the type's full scale
    warnings: tuple[str, ...]
    _recording: Recording = field(repr=False)
    _swap_iq: bool = field(repr=False)

    @property
    def name(self) -> str:
        """The path of the samples."""
        return self._recording.source.name

    def swapped(self) -> "Capture":
        """The same span with I and Q exchanged."""
        return replace(self, _swap_iq=not self._swap_iq)

    def chunks(self, size: int = 1 << 16) -> Iterator[Complex]:
        """New complex128 arrays of at most `size` samples, with a full scale of 1."""
        check_index("size", size, 1)
        scale = self.gain / self._recording.datatype.full_scale
        for block in self._recording.blocks(self.start, self.length, size):
            samples = np.empty(len(block), complex)
            parts = samples.view(float).reshape(-1, 2)
            if self._swap_iq:
                parts[:, 0], parts[:, 1] = block[:, 1], block[:, 0]
            else:
                parts[:] = block
            parts *= scale
            yield samples

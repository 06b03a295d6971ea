"""Opening a capture of any container, and reading its samples in chunks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ofdmsync.captures.archive import is_archive, read_archive, read_collection
from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.level import gain_and_warnings
from ofdmsync.captures.raw import read_raw, refuse_other_formats
from ofdmsync.captures.recording import ReadOptions, Recording, check_index, is_rate
from ofdmsync.captures.sigmf import META, metadata_path, read_sigmf_file
from ofdmsync.captures.source import file_source
from ofdmsync.captures.text.reader import read_text_capture
from ofdmsync.captures.text.rows import HEAD_BYTES, is_text
from ofdmsync.captures.wav import is_wav, read_wav
from ofdmsync.files import PathLike
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require


@dataclass(frozen=True)
class Capture:
    """One I/Q channel of a file, over the span that was asked for. `open_capture` makes it."""

    rate: float | None
    """Samples per second, if the file or the user gave it."""
    centre_hz: float | None
    """The frequency that the radio was tuned to, if the file gives it."""
    format: str
    """A SigMF type name, or "text"."""
    start: int
    """The index in the file of the first sample read."""
    length: int
    """The number of samples that `chunks` yields."""
    gain: float
    """The power of two that scales the samples, after division by their type's full scale."""
    warnings: tuple[str, ...]
    """What is suspect about the file, such as clipping or truncation."""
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
        """The samples, as new complex128 arrays [n] with n at most `size` and a full scale of 1."""
        check_index("size", size, 1)
        scale = self.gain / self._recording.datatype.full_scale
        for block in self._recording.blocks(self.start, self.length, size):
            pairs = np.multiply(block[:, ::-1] if self._swap_iq else block, scale, dtype=float)
            yield np.ascontiguousarray(pairs).view(complex).ravel()


def open_capture(
    path: PathLike,
    *,
    format: str | None = None,
    rate: float | None = None,
    channel: int = 0,
    start: int = 0,
    count: int | None = None,
    swap_iq: bool = False,
    columns: str | Sequence[str | int] | None = None,
    radix: str | None = None,
    valid: str | None = None,
    recording: str | None = None,
) -> Capture:
    """Open a SigMF, WAV, raw or text capture, or raise an `InputError` that names the cure.

    - `format`: a SigMF type name such as "ci16_le"; overrides the file.
    - `rate`: samples per second; overrides the file.
    - `channel`: which I/Q channel to read, from 0.
    - `start`, `count`: the span to read, in samples from the file's first.
    - `swap_iq`: the file has Q before I.
    - `columns`: the I and Q columns of a text file, by name or by number from 1, as a sequence or
      as "I,Q"; or one column of complex values; or "interleaved" for I and Q in turn.
    - `radix`: "hex", "binary", "octal", "unsigned" or "signed", for a logic analyser's text file.
    - `valid`: a column of a text file; rows in which it is zero are left out.
    - `recording`: which recording of a SigMF archive or collection to read, by name.
    """
    check_index("--channel", channel, 0)
    check_index("--start", start, 0)
    if count is not None:
        check_index("--count", count, 1)
    if rate is not None and not is_rate(rate):
        raise InputError(f"--rate is {rate!r}: give samples a second above zero, such as 20e6")
    names = columns.split(",") if isinstance(columns, str) else columns or ()
    options = ReadOptions(
        datatype=None if format is None else Datatype.parse(format),
        rate=rate,
        channel=channel,
        columns=tuple(str(name).strip() for name in names),
        radix=radix,
        valid=valid,
        recording=recording,
    )
    found = _read(Path(path), options)
    for flag, value in {"--columns": options.columns, "--radix": radix, "--valid": valid}.items():
        require(not value or found.label == "text", f"{path} is not a text file: leave out {flag}")

    left = found.length - start
    require(left > 0, f"{path} has {found.length} samples: give --start below that, not {start}")
    length = left if count is None else min(count, left)
    gain, warnings = gain_and_warnings(found, start, length)
    if count is not None and count > left:
        warnings.append(f"--count is {count}, but the file ends after {left} samples")
    return Capture(
        rate=found.rate if rate is None else float(rate),
        centre_hz=found.centre_hz,
        format=found.label or str(found.datatype),
        start=int(start),
        length=int(length),
        gain=gain,
        warnings=(*found.warnings, *warnings),
        _recording=found,
        _swap_iq=swap_iq,
    )


def as_capture(capture: Capture | PathLike) -> Capture:
    return capture if isinstance(capture, Capture) else open_capture(capture)


def _read(path: Path, options: ReadOptions) -> Recording:
    """Tell the container by its suffix and its first bytes, and call its reader."""
    path = metadata_path(path) or path
    source = file_source(path)
    head = source.read(0, HEAD_BYTES)
    require(head, f"{path} is empty: record or copy it again")
    if path.suffix.lower() == ".sigmf-collection":
        return read_collection(path, options)
    if is_archive(path, head):
        return read_archive(path, head, options)
    if options.recording is not None:
        raise InputError(f"{path} is no SigMF archive or collection: leave out --recording")
    if path.suffix.lower() == META:
        return read_sigmf_file(path, options)
    if is_wav(head):
        return read_wav(source, options)
    refuse_other_formats(source.name, head)
    if is_text(head):
        return read_text_capture(source, options)
    return read_raw(source, options)

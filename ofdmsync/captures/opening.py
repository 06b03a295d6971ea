"""Telling the containers apart, and making a `Capture` of what they hold."""

from collections.abc import Sequence
from pathlib import Path

from ofdmsync.captures.archive import is_archive, read_archive, read_collection
from ofdmsync.captures.capture import Capture
from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.level import survey
from ofdmsync.captures.options import Options, check_index, is_rate
from ofdmsync.captures.raw import read_raw, refuse_foreign
from ofdmsync.captures.recording import Recording
from ofdmsync.captures.sigmf import META, metadata_path, read_sigmf_file
from ofdmsync.captures.source import file_source
from ofdmsync.captures.text import is_text, read_text
from ofdmsync.captures.wav import is_wav, read_wav
from ofdmsync.files import PathLike
from ofdmsync_golden.errors import InputError

_HEAD_BYTES = 4096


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

    format: a SigMF type name such as "ci16_le"; overrides the file.
    rate: samples a second; overrides the file.
    channel: which I/Q channel to read, from 0.
    start, count: the span to read, in samples from the file's first.
    swap_iq: the file has Q before I.
    columns: the I and Q columns of a text file, by name or by number from 1, as a sequence or
        as "I,Q"; or one column of complex values; or "interleaved" for I and Q in turn.
    radix: "hex", "binary", "octal", "unsigned" or "signed", for a logic analyser's text file.
    valid: a column of a text file; rows in which it is zero are left out.
    recording: which recording of a SigMF archive or collection to read, by name.
    """
    check_index("--channel", channel, 0)
    check_index("--start", start, 0)
    if count is not None:
        check_index("--count", count, 1)
    if rate is not None and not is_rate(rate):
        raise InputError(f"--rate is {rate!r}: give samples a second above zero, such as 20e6")
    names = columns.split(",") if isinstance(columns, str) else columns or ()
    options = Options(
        datatype=None if format is None else Datatype.parse(format),
        rate=rate,
        channel=channel,
        columns=tuple(str(name).strip() for name in names),
        radix=radix,
        valid=valid,
        recording=recording,
    )
    found = _read(Path(path), options)
    _refuse_unused(path, found, options)

    left = found.length - start
    if left <= 0:
        raise InputError(f"{path} has {found.length} samples: give --start below that, not {start}")
    length = left if count is None else min(count, left)
    gain, warnings = survey(found, start, length)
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


def _read(path: Path, options: Options) -> Recording:
    path = metadata_path(path) or path
    source = file_source(path)
    head = source.read(0, _HEAD_BYTES)
    if not head:
        raise InputError(f"{path} is empty: record or copy it again")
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
    refuse_foreign(source.name, head)
    if is_text(head):
        return read_text(source, options)
    return read_raw(source, options)


def _refuse_unused(path: PathLike, found: Recording, options: Options) -> None:
    text_flags = {"--columns": options.columns, "--radix": options.radix, "--valid": options.valid}
    for flag, value in text_flags.items():
        if value and found.label != "text":
            raise InputError(f"{path} is not a text file: leave out {flag}")

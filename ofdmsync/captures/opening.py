"""Opening a capture, whatever holds it."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ofdmsync.captures.arrays import read_array
from ofdmsync.captures.capture import Capture
from ofdmsync.captures.containers import read_file, reader_of
from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.level import LevelMeter, gain_and_warnings
from ofdmsync.captures.pipe import Pipe, is_pipe
from ofdmsync.captures.raw import datatype_of_suffix, read_raw
from ofdmsync.captures.recording import MAX_CHANNELS, ReadOptions, Recording, check_index, is_rate
from ofdmsync.captures.source import Spool
from ofdmsync.captures.stream import Stream
from ofdmsync.captures.text.rows import HEAD_BYTES
from ofdmsync.files import PathLike, guard, guarding_inputs
from ofdmsync_golden.parameters import require

CaptureLike = Capture | PathLike | ArrayLike

_BYTES_TO_GUESS_FROM = 1 << 18


def open_capture(
    path: PathLike | ArrayLike,
    *,
    format: str | None = None,
    rate: float | None = None,
    channel: int = 0,
    channels: int | None = None,
    start: int = 0,
    count: int | None = None,
    swap_iq: bool = False,
    full_scale: float | None = None,
    columns: str | Sequence[str | int] | None = None,
    radix: str | None = None,
    valid: str | None = None,
    recording: str | None = None,
) -> Capture:
    """Open a capture, or raise an `InputError` that names the cure.

    `path` is a SigMF, WAV, NumPy, MATLAB, GNU Radio, raw or text file; a FIFO, or "-" for standard
    input; or an array: complex [time] or [time, channel], or real [time, 2].

    - `format`: a SigMF type name such as "ci16_le"; overrides the file.
    - `rate`: samples per second; overrides the file.
    - `channel`, `channels`: which I/Q channel to read, from 0; and how many a raw file interleaves.
    - `start`, `count`: the span to read, in samples from the file's first.
    - `swap_iq`: the file has Q before I.
    - `full_scale`: the stored value that fills a core's input. By default it is the integer type's,
      or chosen from the level of floats; in a pipe it is 1 for those.
    - `columns`: the I and Q columns of a text file, by name or by number from 1, as a sequence or
      as "I,Q"; or one column of complex values; or "interleaved" for I and Q in turn.
    - `radix`: "hex", "binary", "octal", "unsigned" or "signed", for a logic analyser's text file.
    - `valid`: a column of a text file; rows in which it is zero are left out.
    - `recording`: which recording of a SigMF archive or collection, or which MATLAB variable.
    """
    check_index("--channel", channel, 0)
    check_index("--start", start, 0)
    for flag, number in {"--count": count, "--channels": channels}.items():
        if number is not None:
            check_index(flag, number, 1)
    require(
        (channels or 1) <= MAX_CHANNELS, f"--channels is {channels}: give at most {MAX_CHANNELS}"
    )
    _check_rate(rate)
    require(
        full_scale is None or (is_rate(full_scale) and 1e-30 < full_scale < 1e30),
        f"--full-scale is {full_scale!r}: give a number above zero",
    )
    names = columns.split(",") if isinstance(columns, str) else columns or ()
    options = ReadOptions(
        datatype=None if format is None else Datatype.parse(format),
        rate=rate,
        channel=channel,
        channels=channels,
        columns=tuple(str(name).strip() for name in names),
        radix=radix,
        valid=valid,
        recording=recording,
    )
    with guarding_inputs() as files:
        found, live = _read(path, options)
    name = found.source.name
    for flag, value in {"--columns": options.columns, "--radix": radix, "--valid": valid}.items():
        require(not value or found.label == "text", f"{name} is not a text file: leave out {flag}")
    require(
        channels in (None, found.channels, found.pairs),
        f"{name} says how many channels it has: leave out --channels",
    )
    shared: dict[str, Any] = {
        "rate": found.rate if rate is None else float(rate),
        "centre_hz": found.centre_hz,
        "format": found.label or str(found.datatype),
        "start": int(start),
        "_recording": found,
        "_swap_iq": swap_iq,
        "_files": frozenset(files),
    }
    if live:
        meter, head = LevelMeter(found, full_scale, start), found.source.read(0, found.source.size)
        shared |= {"length": 0, "gain": meter.gain, "warnings": ()}
        return Stream(**shared, _pipe=live, _unread=head, _count=count, _meter=meter)
    left = found.length - start
    require(left > 0, f"{name} has {found.length} samples: give --start below that, not {start}")
    length = left if count is None else min(count, left)
    gain, warnings = gain_and_warnings(found, start, length, full_scale)
    if count is not None and count > left:
        warnings.append(f"--count is {count}, but the file ends after {left} samples")
    return Capture(**shared, length=int(length), gain=gain, warnings=(*found.warnings, *warnings))


def as_capture(capture: CaptureLike, rate: float | None = None) -> Capture:
    """A command's input, which that command then cannot replace."""
    _check_rate(rate)
    if not isinstance(capture, Capture):
        capture = open_capture(capture, rate=rate)
    elif rate is not None:
        capture = replace(capture, rate=float(rate))
    guard(capture._files)
    return capture


def _check_rate(rate: object) -> None:
    require(
        rate is None or is_rate(rate),
        f"--rate is {rate!r}: give samples a second above zero, such as 20e6",
    )


def _read(path: PathLike | ArrayLike, options: ReadOptions) -> tuple[Recording, Pipe | None]:
    """With a pipe, the recording holds only the first bytes, and the pipe has the rest."""
    if not isinstance(path, str | os.PathLike):
        return read_array(path, options), None
    if not is_pipe(path):
        return read_file(Path(path), options), None
    pipe = Pipe(path)
    spool = Spool(pipe.name)
    is_typed = options.datatype or datatype_of_suffix(pipe.name)
    head = pipe.read(_BYTES_TO_GUESS_FROM, least=HEAD_BYTES if is_typed else _BYTES_TO_GUESS_FROM)
    require(head, f"{pipe.name} is empty: pipe samples into it")
    spool.append(head)
    reader = reader_of(pipe.name, head[:HEAD_BYTES], options)
    if reader is read_raw:
        return read_raw(spool.source(), options), pipe
    while data := pipe.read(1 << 20):  # a container's reader seeks
        spool.append(data)
    return reader(spool.source(), options), None

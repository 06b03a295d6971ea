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
from ofdmsync.captures.recording import (
    MAX_ANTENNAS,
    MAX_CHANNELS,
    ReadOptions,
    Recording,
    check_index,
    is_rate,
)
from ofdmsync.captures.side_by_side import side_by_side
from ofdmsync.captures.source import Spool
from ofdmsync.captures.stream import Stream
from ofdmsync.captures.text.rows import HEAD_BYTES
from ofdmsync.files import PathLike, guard, guarding_inputs
from ofdmsync_golden.parameters import require

Samples = PathLike | Sequence[PathLike] | ArrayLike
CaptureLike = Capture | Samples

_BYTES_TO_GUESS_FROM = 1 << 18


def open_capture(
    path: Samples,
    *,
    format: str | None = None,
    rate: float | None = None,
    antennas: int | None = None,
    channel: int | None = None,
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
    input; or an array: complex [time], [antenna, time] or [time, antenna], or real [time, 2]. It
    may also be a list of files, one for each antenna.

    - `format`: a SigMF type name such as "ci16_le"; overrides the file.
    - `rate`: samples per second; overrides the file.
    - `antennas`: how many I/Q channels to read, up to 4; by default one from each file.
    - `channel`: the first of those, from 0.
    - `channels`: how many a raw file interleaves; by default `antennas`.
    - `start`, `count`: the span to read, in samples from the file's first.
    - `swap_iq`: the file has Q before I.
    - `full_scale`: the stored value that fills a core's input. By default it is the integer type's,
      or chosen from the level of floats; in a pipe it is 1 for those.
    - `columns`: the I and Q columns of a text file, by name or by number from 1, as a sequence or
      as "I,Q"; or one column of complex values; or "interleaved" for I and Q in turn.
    - `radix`: "hex", "binary", "octal", "unsigned" or "signed", for a logic analyser's text file.
    - `valid`: a column of a text file; rows in which it is zero are left out.
    - `recording`: which recording of a SigMF archive or collection, or which MATLAB variable. If
      each antenna has its own, their names are "FIRST,SECOND".
    """
    check_index("--channel", 0 if channel is None else channel, 0)
    check_index("--start", start, 0)
    for flag, number in {"--count": count, "--channels": channels, "--antennas": antennas}.items():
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
        channel=channel or 0,
        channels=channels,
        columns=tuple(str(name).strip() for name in names),
        radix=radix,
        valid=valid,
        recording=recording,
        antennas=antennas or 1,
    )
    with guarding_inputs() as files:
        found, live = _read_antennas(_paths(path), options, antennas)
    name = found.source.name
    for flag, value in {"--columns": options.columns, "--radix": radix, "--valid": valid}.items():
        require(not value or found.label == "text", f"{name} is not a text file: leave out {flag}")
    require(
        channels in (None, found.channels, found.pairs_in_file),
        f"{name} says how many channels it has: leave out --channels",
    )
    unread = _unread_channels(found) if antennas is None and channel is None else ()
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
        shared |= {"length": 0, "gain": meter.gain, "warnings": unread}
        return Stream(**shared, _pipe=live, _unread=head, _count=count, _meter=meter)
    left = found.length - start
    require(left > 0, f"{name} has {found.length} samples: give --start below that, not {start}")
    length = left if count is None else min(count, left)
    gain, warnings = gain_and_warnings(found, start, length, full_scale)
    if count is not None and count > left:
        warnings.append(f"--count is {count}, but the file ends after {left} samples")
    all_warnings = (*found.warnings, *warnings, *unread)
    return Capture(**shared, length=int(length), gain=gain, warnings=all_warnings)


def as_capture(
    capture: CaptureLike, rate: float | None = None, antennas: int | None = None
) -> Capture:
    """A command's input, which that command then cannot replace."""
    _check_rate(rate)
    if not isinstance(capture, Capture):
        capture = open_capture(capture, rate=rate, antennas=antennas)
    elif rate is not None:
        capture = replace(capture, rate=float(rate))
    require(
        antennas in (None, capture.antennas),
        f"{capture.name} was opened for {capture.antennas} antenna(s): give antennas={antennas!r} "
        "to open_capture",
    )
    guard(capture._files)
    return capture


def _check_rate(rate: object) -> None:
    require(
        rate is None or is_rate(rate),
        f"--rate is {rate!r}: give samples a second above zero, such as 20e6",
    )


def _unread_channels(found: Recording) -> tuple[str, ...]:
    if found.pairs == found.antennas:
        return ()
    return (
        f"{found.source.name} has {found.pairs} I/Q channels, and only the first is read: "
        f"--antennas {min(found.pairs, MAX_ANTENNAS)} takes them as antennas, and --channel picks "
        "one",
    )


def _paths(given: Samples) -> list[Any]:
    """The files of a list, or else the one file or array."""
    if isinstance(given, list | tuple) and given and isinstance(given[0], str | os.PathLike):
        is_files = all(isinstance(each, str | os.PathLike) for each in given)
        require(is_files, "the list holds both files and samples: give only one kind")
        return list(given)
    return [given]


def _read_antennas(
    paths: list[Any], options: ReadOptions, antennas: int | None
) -> tuple[Recording, Pipe | None]:
    """As `_read`, from the channels of one recording or from a recording for each antenna."""
    names = (options.recording or "").split(",")
    if len(paths) == 1 and len(names) == antennas and antennas > 1:
        parts = [(paths[0], replace(options, recording=name.strip())) for name in names]
    else:
        parts = [(path, options) for path in paths]
    antennas = antennas or len(parts)
    require(
        antennas <= MAX_ANTENNAS, f"{antennas} antennas are too many: give up to {MAX_ANTENNAS}"
    )
    if len(parts) == 1:
        found, live = _read(*parts[0])
        return replace(found, antennas=antennas), live
    require(
        antennas == len(parts),
        f"--antennas is {antennas}, and there are {len(parts)} files: give one for each antenna, "
        "or one that has them all",
    )
    require(
        not any(isinstance(path, str | os.PathLike) and is_pipe(path) for path in paths),
        "several antennas cannot come through a pipe each: interleave their samples in one pipe, "
        "or save each to a file",
    )
    each = [_read(path, replace(own, antennas=1))[0] for path, own in parts]
    require(
        len(paths) == 1 or len({part.source.name for part in each}) == len(each),
        f"{each[-1].source.name} is given for several antennas: give each antenna's own file, or "
        f"that one alone with --antennas {antennas} if it has them all",
    )
    return replace(side_by_side(each, options), antennas=antennas), None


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

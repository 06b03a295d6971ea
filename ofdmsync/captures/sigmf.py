"""One SigMF recording: metadata, and the dataset beside it."""

import hashlib
import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path, PurePosixPath
from typing import Any, cast

import numpy as np

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.metadata import JsonObject, read_metadata
from ofdmsync.captures.recording import (
    MAX_ANTENNAS,
    MAX_CHANNELS,
    ReadOptions,
    Recording,
    Segment,
    is_rate,
    whole_samples,
)
from ofdmsync.captures.source import Source, file_source
from ofdmsync.files import PathLike, read_errors_as_input_errors
from ofdmsync.writing.file import open_atomically, write_atomically
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require

META, DATA = ".sigmf-meta", ".sigmf-data"


def metadata_path(path: Path) -> Path | None:
    """The path of the metadata, if `path` is a recording's dataset or its base name."""
    with read_errors_as_input_errors(path):
        if path.suffix.lower() == DATA:
            metadata = _any_case(path.with_suffix(META))
        elif not path.exists():
            metadata = _any_case(Path(f"{path}{META}"))
        else:
            return _metadata_of_dataset(path)
        return metadata if metadata.exists() else None


def _any_case(path: Path) -> Path:
    """Copying by way of some file systems turns a suffix into capitals."""
    with read_errors_as_input_errors(path):
        capitals = path.parent / (path.stem + path.suffix.upper())
        return capitals if not path.exists() and capitals.exists() else path


def _metadata_of_dataset(path: Path) -> Path | None:
    """Metadata of the same base name that names `path` as its non-conforming dataset."""
    if not path.is_file() or path.suffix.lower() == META:
        return None
    metadata = path.with_suffix(META)
    try:
        dataset = read_metadata(file_source(metadata)).section("global").get("core:dataset")
    except InputError:
        return None
    return metadata if dataset == path.name else None


def read_sigmf_file(path: Path, options: ReadOptions) -> Recording:
    return read_sigmf(path.name, lambda name: file_source(_any_case(path.parent / name)), options)


def read_sigmf(
    name: str, sibling: Callable[[str], Source], options: ReadOptions, *, is_packed: bool = False
) -> Recording:
    """Read the metadata file `name`. `sibling` opens a file of the same folder or archive."""
    document = read_metadata(sibling(name))
    header = document.section("global")
    data = sibling(_dataset_name(name, header))
    datatype = options.datatype or Datatype.parse(
        header.get("core:datatype"), f"core:datatype in {header.file}"
    )
    channels = header.count("core:num_channels", 1)
    if not 1 <= channels <= MAX_CHANNELS:
        raise header.invalid("core:num_channels", f"1 to {MAX_CHANNELS}")
    rate = options.rate or header.number("core:sample_rate") or None
    if rate is not None and not is_rate(rate):
        raise header.invalid("core:sample_rate", "samples a second, above zero, or give --rate")

    captures = sorted(document.sections("captures"), key=_start) or [JsonObject(header.file, {})]
    # Indices count from core:offset, though some writers count from the file's start anyway.
    origin = header.count("core:offset")
    origin = origin if _start(captures[0]) >= origin else 0
    starts = [_start(capture) - origin for capture in captures]
    size = data.size - header.count("core:trailing_bytes")
    segments, warnings = _segments(captures, starts, size, datatype.sample_bytes * channels)
    centre_hz, retuned = _centre_frequency(captures, starts)
    warnings += _gap_warnings(captures, starts) + retuned
    if not _matches_checksum(data, header.get("core:sha512")):
        # A file that lies open may have been cut or edited on purpose.
        require(not is_packed, f"{data.name} is damaged (core:sha512 differs): copy it again")
        warnings += ("the dataset differs from its core:sha512, so it is damaged or was edited",)
    if not datatype.is_complex:
        first = 2 * options.channel
        warnings += (f"real channels {first} and {first + 1} are read as I and Q",)
    return Recording(data, datatype, segments, channels, options.channel, rate, centre_hz, warnings)


def _matches_checksum(data: Source, stated: object) -> bool:
    if not (isinstance(stated, str) and re.fullmatch(r"[0-9a-fA-F]{128}", stated)):
        return True
    with data.open() as file:
        return hashlib.file_digest(cast(Any, file), "sha512").hexdigest() == stated.lower()


def _dataset_name(name: str, header: JsonObject) -> str:
    dataset = header.get("core:dataset")
    if dataset is None or dataset == "":
        if header.get("core:metadata_only") is True:
            raise InputError(
                f"{header.file} is metadata only and has no samples: get its dataset, and "
                "remove core:metadata_only"
            )
        return PurePosixPath(name).stem + DATA
    if not isinstance(dataset, str) or not dataset.isprintable() or set(dataset) & set("/\\"):
        raise header.invalid("core:dataset", "the bare name of a file in the same folder")
    return dataset


def _start(capture: JsonObject) -> int:
    return capture.count("core:sample_start")


def _segments(
    captures: list[JsonObject], starts: list[int], size: int, frame_bytes: int
) -> tuple[tuple[Segment, ...], tuple[str, ...]]:
    """Where each capture's samples lie, behind its own header and all earlier ones."""
    segments, skipped, first = [], 0, 0
    for capture, following in zip(captures, [*starts[1:], None], strict=True):
        skipped += capture.count("core:header_bytes")
        offset = skipped + first * frame_bytes
        left, warnings = whole_samples(max(0, size - offset), frame_bytes)
        if following is None or first + left < following:
            segments.append(Segment(offset, left))
            break
        segments.append(Segment(offset, following - first))
        first = following
    if following is not None:
        warnings = (f"the dataset is truncated: it ends before the capture at sample {following}",)
    return tuple(segments), warnings


def _gap_warnings(captures: list[JsonObject], starts: list[int]) -> tuple[str, ...]:
    """Samples were dropped wherever `core:global_index` gains on the index in the file."""
    leads = [
        (start, capture.count("core:global_index", _start(capture)) - start)
        for index, (capture, start) in enumerate(zip(captures, starts, strict=True))
        if index == 0 or capture.get("core:global_index") is not None
    ]
    gaps = [(at, lead - before) for (_, before), (at, lead) in pairwise(leads) if lead > before]
    if not gaps:
        return ()
    lost = sum(count for _, count in gaps)
    return (f"{lost} samples were lost in {len(gaps)} gap(s), first before sample {gaps[0][0]}",)


def _centre_frequency(
    captures: list[JsonObject], starts: list[int]
) -> tuple[float | None, tuple[str, ...]]:
    """The centre frequency in Hz, or a warning if the radio was retuned."""
    # Of captures that share a start, all but the last are empty.
    tuned = {at: c.number("core:frequency") for c, at in zip(captures, starts, strict=True)}
    first = tuned[starts[0]]
    for at, hz in tuned.items():
        if hz is not None and hz != first:
            return None, (f"the centre frequency changes to {hz:.12g} Hz at sample {at}",)
    return first, ()


def write_sigmf(
    path: PathLike,
    samples: Complex,
    rate: float,
    datatype: Datatype | None = None,
    frequency: float | None = None,
    annotations: Iterable[dict] = (),
) -> Path:
    """Write samples [n] with a full scale of 1, by default as ci16_le. Gives the metadata's path.

    Samples [antenna, n] become as many channels.
    `path` is either file of the recording, or their base name. The metadata comes last, so a
    recording that has it is whole.
    """
    if not is_rate(rate):
        raise InputError(f"the rate is {rate!r}: give samples a second above zero")
    samples, datatype = np.asarray(samples), datatype or Datatype.parse("ci16_le")
    parts = samples.real, samples.imag
    if (
        samples.shape[:-1] not in [(), *((count,) for count in range(2, MAX_ANTENNAS + 1))]
        or not samples.ndim
        or not samples.size
        or not all(-1 <= x.min() <= x.max() <= 1 for x in parts)
    ):
        raise InputError(
            "give one row of samples for each antenna, with I and Q finite and scaled to -1..1"
        )
    base, checksum = str(path).removesuffix(META).removesuffix(DATA), hashlib.sha512()
    if Path(base + META).is_file():
        with read_errors_as_input_errors(base + META):
            Path(base + META).unlink()  # it must never describe the new samples
    with open_atomically(base + DATA) as file:
        for piece in datatype.encode(samples):
            file.write(piece)
            checksum.update(piece)
    header = {"core:datatype": str(datatype), "core:sample_rate": float(rate)}
    header |= {"core:num_channels": len(samples)} if samples.ndim > 1 else {}
    header["core:sha512"] = checksum.hexdigest()
    tuned = {"core:frequency": frequency} if frequency else {}
    return write_atomically(base + META, sigmf_metadata(header, tuned, annotations))


def sigmf_metadata(
    header: dict, capture: dict, annotations: Iterable[dict] = (), *, pretty: bool = True
) -> str:
    """The text of a metadata file with one capture. `annotations` are in order of their starts."""
    from sigmf import SigMFFile  # slow to load, and only a few commands write metadata

    # Not by `add_annotation`, which sorts them all at each call.
    document = SigMFFile({"global": header, "captures": [], "annotations": list(annotations)})
    document.add_capture(0, capture)
    return document.dumps(pretty) + "\n"

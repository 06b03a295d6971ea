"""One SigMF recording: metadata, and the dataset beside it."""

import hashlib
import json
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path, PurePosixPath

import numpy as np

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.metadata import Fields, read_metadata
from ofdmsync.captures.options import Options, is_rate
from ofdmsync.captures.recording import MAX_CHANNELS, Recording, Run, whole_samples
from ofdmsync.captures.source import Source, file_source, reading
from ofdmsync.files import PathLike, write_atomically
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.errors import InputError

META, DATA = ".sigmf-meta", ".sigmf-data"


def metadata_path(path: Path) -> Path | None:
    """The metadata, if `path` is a recording's dataset or its base name."""
    with reading(str(path)):
        if path.suffix.lower() == DATA:
            metadata = _any_case(path.with_suffix(META))
        elif not path.exists():
            metadata = _any_case(Path(f"{path}{META}"))
        else:
            return _describing(path)
        return metadata if metadata.exists() else None


def _any_case(path: Path) -> Path:
    """Copying by way of some file systems turns a suffix into capitals."""
    with reading(str(path)):
        capitals = path.parent / (path.stem + path.suffix.upper())
        return capitals if not path.exists() and capitals.exists() else path


def _describing(path: Path) -> Path | None:
    """Metadata of the same base name that names `path` as its non-conforming dataset."""
    if not path.is_file() or path.suffix.lower() == META:
        return None
    metadata = path.with_suffix(META)
    try:
        dataset = read_metadata(file_source(metadata)).section("global").get("core:dataset")
    except InputError:
        return None
    return metadata if dataset == path.name else None


def read_sigmf_file(path: Path, options: Options) -> Recording:
    return read_sigmf(path.name, lambda name: file_source(_any_case(path.parent / name)), options)


def read_sigmf(name: str, beside: Callable[[str], Source], options: Options) -> Recording:
    """`name` is the metadata's, and `beside` finds a file of its folder by name."""
    document = read_metadata(beside(name))
    header = document.section("global")
    source = beside(_dataset_name(name, header))
    datatype = options.datatype or Datatype.parse(
        header.get("core:datatype"), f"core:datatype in {header.file}"
    )
    channels = header.count("core:num_channels", 1)
    if not 1 <= channels <= MAX_CHANNELS:
        raise header.wrong("core:num_channels", f"1 to {MAX_CHANNELS}")
    rate = options.rate or header.number("core:sample_rate") or None
    if rate is not None and not is_rate(rate):
        raise header.wrong("core:sample_rate", "samples a second, above zero, or give --rate")

    captures = sorted(document.sections("captures"), key=_start) or [Fields(header.file, {})]
    # Indices count from core:offset, though some writers count from the file's start anyway.
    origin = header.count("core:offset")
    origin = origin if _start(captures[0]) >= origin else 0
    starts = [_start(capture) - origin for capture in captures]
    size = source.size - header.count("core:trailing_bytes")
    runs, warnings = _runs(captures, starts, size, datatype.sample_bytes * channels)
    centre_hz, retunings = _tuning(captures, starts)
    warnings += _losses(captures, starts) + retunings
    if not datatype.is_complex:
        first = 2 * options.channel
        warnings += (f"real channels {first} and {first + 1} are read as I and Q",)
    return Recording(source, datatype, runs, channels, options.channel, rate, centre_hz, warnings)


def _dataset_name(name: str, header: Fields) -> str:
    dataset = header.get("core:dataset")
    if dataset is None or dataset == "":
        if header.get("core:metadata_only") is True:
            raise InputError(
                f"{header.file} is metadata only and has no samples: get its dataset, and "
                "remove core:metadata_only"
            )
        return PurePosixPath(name).stem + DATA
    if not isinstance(dataset, str) or not dataset.isprintable() or set(dataset) & set("/\\"):
        raise header.wrong("core:dataset", "the bare name of a file in the same folder")
    return dataset


def _start(capture: Fields) -> int:
    return capture.count("core:sample_start")


def _runs(
    captures: list[Fields], starts: list[int], size: int, frame_bytes: int
) -> tuple[tuple[Run, ...], tuple[str, ...]]:
    """Each capture's samples follow its own header, and so the headers of all before it."""
    runs, skipped, first = [], 0, 0
    for capture, following in zip(captures, [*starts[1:], None], strict=True):
        skipped += capture.count("core:header_bytes")
        offset = skipped + first * frame_bytes
        left, warnings = whole_samples(max(0, size - offset), frame_bytes)
        if following is None or first + left < following:
            runs.append(Run(offset, left))
            break
        runs.append(Run(offset, following - first))
        first = following
    if following is not None:
        warnings = (f"the dataset is truncated: it ends before the capture at sample {following}",)
    return tuple(runs), warnings


def _losses(captures: list[Fields], starts: list[int]) -> tuple[str, ...]:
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


def _tuning(captures: list[Fields], starts: list[int]) -> tuple[float | None, tuple[str, ...]]:
    # Of captures that share a start, all but the last are empty.
    tuned = {at: c.number("core:frequency") for c, at in zip(captures, starts, strict=True)}
    first = tuned[starts[0]]
    for at, hz in tuned.items():
        if hz is not None and hz != first:
            return None, (f"the centre frequency changes to {hz:.12g} Hz at sample {at}",)
    return first, ()


def write_sigmf(path: PathLike, samples: Complex, rate: float) -> Path:
    """Write samples with a full scale of 1 as ci16_le, and return the metadata's path.

    `path` is either file of the recording, or their base name. The metadata comes last, so a
    recording that has it is whole.
    """
    if not is_rate(rate):
        raise InputError(f"the rate is {rate!r}: give samples a second above zero")
    samples = np.asarray(samples)
    parts = np.stack([samples.real, samples.imag], axis=-1).astype(float)
    if samples.ndim != 1 or not samples.size or not (np.abs(parts) <= 1).all():
        raise InputError("give one row of samples, with I and Q finite and scaled to -1..1")
    data = np.rint(parts * 32768).clip(max=32767).astype("<i2").tobytes()
    document = {
        "global": {
            "core:datatype": "ci16_le",
            "core:sample_rate": float(rate),
            "core:sha512": hashlib.sha512(data).hexdigest(),
            "core:version": "1.2.0",
        },
        "captures": [{"core:sample_start": 0}],
        "annotations": [],
    }
    base = str(path).removesuffix(META).removesuffix(DATA)
    if Path(base + META).is_file():
        with reading(base + META):
            Path(base + META).unlink()  # it must never describe the new samples
    write_atomically(base + DATA, data)
    return write_atomically(base + META, json.dumps(document, indent=2) + "\n")

"""The files of a measurement: SigMF annotations and the channels."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ofdmsync.captures.sigmf import sigmf_metadata
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.radio import Radio
from ofdmsync.writing.file import write_atomically
from ofdmsync.writing.npz import write_npz
from ofdmsync_golden.config.ports import antenna_prefixes
from ofdmsync_golden.link.link import Link

FILE_NAMES = {
    "report": "report.html",
    "annotations": "annotations.sigmf-meta",
    "channels": "channels.npz",
}
CHANNELS_VERSION = 1
_EXTENSION = {"name": "ofdmsync", "version": "1.0.0", "optional": True}


class Span(NamedTuple):
    """One annotation."""

    start: int
    end: int
    """The sample after its last, in the file."""
    centre: float
    """In Hz from the radio's."""
    label: str
    figures: Mapping[str, Any]


def write_annotations(path: Path, ddc: Downconverter, spans: Iterable[Span]) -> None:
    """Write SigMF metadata for the capture."""
    capture, found = ddc.capture, "Bursts" if ddc.link.preamble else "Symbols"
    has_sigmf_type = capture.format != "text" and "24" not in capture.format
    header = {
        "core:datatype": capture.format if has_sigmf_type else "cf32_le",
        "core:description": f"{found} of {ddc.link} in {Path(capture.name).name}",
        "core:sample_rate": ddc.rate,
        "core:num_channels": capture.channels,
        "core:extensions": [_EXTENSION],
    }
    tuned = {"core:frequency": ddc.frequency} if ddc.frequency else {}
    radio, carriers = ddc.frequency or 0, ddc.link.carriers
    edges = {
        "core:freq_lower_edge": radio + (carriers[0] - 0.5) * ddc.link.spacing,
        "core:freq_upper_edge": radio + (carriers[-1] + 0.5) * ddc.link.spacing,
    }
    annotations = (
        {"core:sample_start": start, "core:sample_count": max(end - start, 1), "core:label": label}
        | {key: centre + hz for key, hz in edges.items()}
        | {f"ofdmsync:{key}": value for key, value in figures.items() if value is not None}
        for start, end, centre, label, figures in spans
    )
    in_order = sorted(annotations, key=itemgetter("core:sample_start"))
    write_atomically(path, sigmf_metadata(header, tuned, in_order, pretty=False))


def write_channels(path: Path, radio: Radio) -> None:
    """Write the best antenna's channels as [burst, carrier], and those of each under its prefix."""
    ddc, antennas = radio.ddc, {"": radio.best}
    antennas |= zip(antenna_prefixes(len(radio.antennas)), radio.antennas, strict=True)
    rows = (
        {f"{prefix}sample": ddc.file_index(each.sample), f"{prefix}channels": each.channel}
        for prefix, measured in antennas.items()
        for each in measured.readings
    )
    write_channel_rows(path, ddc.link, antennas, rows)


def write_channel_rows(
    path: Path, link: Link, prefixes: Iterable[str], rows: Iterable[Mapping[str, Any]]
) -> None:
    """Each row has a `sample` and `channels` [carrier], behind one of the `prefixes`."""
    carriers = np.array(link.carriers)
    whole: dict[str, Any] = {
        "format_version": CHANNELS_VERSION,
        "carriers": carriers,
        "frequencies_hz": carriers * link.spacing,
    }
    types: dict[str, Any] = {"sample": np.int64, "channels": ("<c8", carriers.shape)}
    columns = {prefix + name: kind for prefix in prefixes for name, kind in types.items()}
    write_npz(path, whole, columns, rows)

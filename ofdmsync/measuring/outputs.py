"""The files of a measurement: SigMF annotations and the channels."""

from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ofdmsync.captures.sigmf import sigmf_metadata
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.writing.file import write_atomically
from ofdmsync.writing.npz import write_npz
from ofdmsync_golden.measurement.analyzer import BurstMeasurement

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
    capture = ddc.capture
    has_sigmf_type = capture.format != "text" and "24" not in capture.format
    header = {
        "core:datatype": capture.format if has_sigmf_type else "cf32_le",
        "core:description": f"Bursts of {ddc.link} in {Path(capture.name).name}",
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


def write_channels(path: Path, ddc: Downconverter, readings: Sequence[BurstMeasurement]) -> None:
    """Write the channels as [burst, carrier]."""
    carriers = np.array(ddc.link.carriers)
    whole: dict[str, Any] = {
        "format_version": CHANNELS_VERSION,
        "carriers": carriers,
        "frequencies_hz": carriers * ddc.link.spacing,
    }
    rows = ({"sample": ddc.file_index(each.sample), "channels": each.channel} for each in readings)
    write_npz(path, whole, {"sample": np.int64, "channels": ("<c8", carriers.shape)}, rows)

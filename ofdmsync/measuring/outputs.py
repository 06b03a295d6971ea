"""The files of a measurement: SigMF annotations and the channels."""

import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ofdmsync.captures.sigmf import sigmf_metadata
from ofdmsync.files import PathLike, make_folder, open_atomically, write_atomically
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync_golden.measurement.analyzer import BurstMeasurement
from ofdmsync_golden.parameters import require

ANNOTATIONS = "annotations.sigmf-meta"
FILE_NAMES = {"report": "report.html", "annotations": ANNOTATIONS, "channels": "channels.npz"}
CHANNELS_VERSION = 1
_EXTENSION = {"name": "ofdmsync", "version": "1.0.0", "optional": True}

Span = tuple[int, int, str, Mapping[str, Any]]
"""One annotation: its first sample in the file, the one after its last, a label, and figures."""


def output_folder(path: PathLike) -> Path:
    """Make the folder, unless it holds annotations that ofdmsync did not write as they are."""
    annotations = make_folder(path) / ANNOTATIONS
    if annotations.is_file():
        with annotations.open("rb") as file:
            require(
                b'{"name": "ofdmsync", ' in file.readline(4096),  # a viewer would indent it
                f"{annotations} is not as ofdmsync wrote it, and would be lost: "
                "give -o another folder",
            )
    return Path(path)


def write_annotations(path: Path, ddc: Downconverter, spans: Iterable[Span]) -> None:
    """Write SigMF metadata for the capture. `spans` come in the order of their starts."""
    capture = ddc.capture
    has_sigmf_type = capture.format != "text" and "24" not in capture.format
    header = {
        "core:datatype": capture.format if has_sigmf_type else "cf32_le",
        "core:description": f"Bursts of {ddc.link} in {Path(capture.name).name}",
        "core:sample_rate": ddc.rate,
        "core:extensions": [_EXTENSION],
    }
    tuned = {"core:frequency": ddc.frequency} if ddc.frequency else {}
    middle, carriers = (ddc.frequency or 0) + ddc.centre, ddc.link.carriers
    edges = {
        "core:freq_lower_edge": middle + (carriers[0] - 0.5) * ddc.link.spacing,
        "core:freq_upper_edge": middle + (carriers[-1] + 0.5) * ddc.link.spacing,
    }
    annotations = (
        {"core:sample_start": start, "core:sample_count": max(end - start, 1), "core:label": label}
        | edges
        | {f"ofdmsync:{key}": value for key, value in figures.items() if value is not None}
        for start, end, label, figures in spans
    )
    write_atomically(path, sigmf_metadata(header, tuned, annotations, pretty=False))


def write_channels(path: Path, ddc: Downconverter, readings: Sequence[BurstMeasurement]) -> None:
    """Write the channels [burst, carrier] as `numpy.savez` would, but one burst at a time."""
    carriers = np.array(ddc.link.carriers)
    small = {
        "format_version": np.array(CHANNELS_VERSION),
        "carriers": carriers,
        "frequencies_hz": carriers * ddc.link.spacing,
        "sample": np.fromiter((ddc.file_index(r.sample) for r in readings), np.int64),
    }
    header = {"descr": "<c8", "fortran_order": False, "shape": (len(readings), len(carriers))}
    with open_atomically(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, values in small.items():
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, values)
        with archive.open("channels.npy", "w", force_zip64=True) as member:
            npy.write_array_header_1_0(member, header)
            for reading in readings:
                member.write(reading.channel.astype("<c8").tobytes())

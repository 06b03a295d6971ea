"""The files of a measurement: SigMF annotations and the channels."""

import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ofdmsync.captures.sigmf import sigmf_metadata
from ofdmsync.files import PathLike, make_folder, open_atomically, write_atomically
from ofdmsync.measuring.tuner import Tuner
from ofdmsync_golden.measurement.analyzer import BurstMeasurement
from ofdmsync_golden.parameters import require

REPORT, ANNOTATIONS, CHANNELS = "report.html", "annotations.sigmf-meta", "channels.npz"
CHANNELS_VERSION = 1
_EXTENSION = {"name": "ofdmsync", "version": "1.0.0", "optional": True}

Span = tuple[int, int, str, Mapping[str, Any]]
"""Its first sample in the file, the one after its last, a label, and figures."""


def output_folder(path: PathLike) -> Path:
    """Makes it, and refuses one whose annotations' file is somebody else's."""
    annotations = make_folder(path) / ANNOTATIONS
    if annotations.is_file():
        with annotations.open("rb") as file:
            require(
                b'{"name": "ofdmsync", ' in file.readline(4096),  # a viewer would indent it
                f"{annotations} is not as ofdmsync wrote it, and would be lost: "
                "give -o another folder",
            )
    return Path(path)


def write_annotations(path: Path, tuner: Tuner, spans: Iterable[Span]) -> None:
    """Metadata that fits the capture's samples. `spans` come in the order of their starts."""
    capture = tuner.capture
    header = {
        "core:datatype": "cf32_le"
        if "24" in capture.format or capture.format == "text"
        else capture.format,
        "core:description": f"Bursts of {tuner.link} in {Path(capture.name).name}",
        "core:sample_rate": tuner.rate,
        "core:extensions": [_EXTENSION],
    }
    tuned = {"core:frequency": tuner.frequency} if tuner.frequency else {}
    middle, carriers = (tuner.frequency or 0) + tuner.centre, tuner.link.carriers
    edges = {
        "core:freq_lower_edge": middle + (carriers[0] - 0.5) * tuner.link.spacing,
        "core:freq_upper_edge": middle + (carriers[-1] + 0.5) * tuner.link.spacing,
    }
    annotations = (
        {"core:sample_start": start, "core:sample_count": max(end - start, 1), "core:label": label}
        | edges
        | {f"ofdmsync:{key}": value for key, value in figures.items() if value is not None}
        for start, end, label, figures in spans
    )
    write_atomically(path, sigmf_metadata(header, tuned, annotations, pretty=False))


def write_channels(path: Path, tuner: Tuner, readings: Sequence[BurstMeasurement]) -> None:
    """As `numpy.savez` would, but row by row."""
    carriers = np.array(tuner.link.carriers)
    small = {
        "format_version": np.array(CHANNELS_VERSION),
        "carriers": carriers,
        "frequencies_hz": carriers * tuner.link.spacing,
        "sample": np.fromiter((tuner.in_file(r.sample) for r in readings), np.int64),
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

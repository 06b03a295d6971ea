"""Estimates as an `.npz` file, with an array for each of their keys."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ofdmsync.files import PathLike
from ofdmsync.writing.npz import entries, write_npz

ESTIMATES_VERSION = 1
_TEXT = np.dtype("U16")


def write_estimates(
    path: PathLike, estimates: Sequence[Mapping[str, Any]], whole: Mapping[str, Any]
) -> Path:
    """A missing figure is NaN. Each port has `<port>_count`, the words of each estimate,
    or its channel matrices.

    `whole` has the figures of the recording; one that an estimate has too gets `recording_`.
    """
    figures, ports = _types(estimates)
    counts = dict.fromkeys((f"{key}_count" for key in ports), np.dtype(np.int64))

    def rows() -> Iterator[dict[str, Any]]:
        for estimate in estimates:
            row = {key: _or_nan(estimate.get(key)) for key in figures}
            for key in ports:
                row[key] = estimate.get(key, ())
                row[f"{key}_count"] = entries(row[key])
            yield row

    named = {f"recording_{k}" if k in figures else k: _or_nan(v) for k, v in whole.items()}
    write_npz(path, {"format_version": ESTIMATES_VERSION} | named, figures | ports | counts, rows())
    return Path(path)


def _or_nan(value: Any) -> Any:
    return np.nan if value is None else value


def _types(estimates: Sequence[Mapping[str, Any]]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Of each single figure, and of each port's words."""
    figures: dict[str, set[np.dtype[Any]]] = {"sample": {np.dtype(np.int64)}}
    ports: dict[str, set[np.dtype[Any]]] = {}
    for n, estimate in enumerate(estimates):
        for key in (figures | dict(estimate)).keys() - {"status"}:
            value = np.asarray(_or_nan(estimate.get(key)))
            # A figure that first comes late was missing before.
            first = {np.dtype(float)} if n and not value.ndim else set()
            (ports if value.ndim else figures).setdefault(key, first).add(value.dtype)
    widest = [
        {key: np.result_type(*each[key]) for key in sorted(each)} for each in (figures, ports)
    ]
    return widest[0] | {"status": _TEXT}, widest[1]

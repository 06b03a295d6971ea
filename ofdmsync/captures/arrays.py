"""Samples in a NumPy array, in memory or in a NumPy or MATLAB file."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.recording import MAX_CHANNELS, ReadOptions, Recording, Segment, is_rate
from ofdmsync.captures.source import Source, computed_source
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require

_RATE = re.compile(r"fs|rate|samp(le|ling)?_?(rate|freq(uency)?)(_?hz)?")
_CENTRE = re.compile(r"fc|(cent(er|re)|carrier)_?(freq(uency)?|hz)|inputcenter")
_PERIOD = re.compile(r"ts|dt|xdelta")
_VARIABLES = re.compile(rb"MATLAB |PK\x03\x04.{26}[\w .-]+\.npy", re.DOTALL)
_FEWEST_SAMPLES = 16  # a shorter variable is a setting


def is_npy(head: bytes) -> bool:
    return head.startswith(npy.MAGIC_PREFIX)


def has_variables(name: str, head: bytes) -> bool:
    """Whether it is a MATLAB file, or NumPy's zip of several arrays."""
    return bool(_VARIABLES.match(head)) or PurePath(name).suffix.lower() == ".mat"


def read_array(values: Any, options: ReadOptions, name: str = "the array") -> Recording:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(
            f"the rows of {name} differ in length: give as many samples of each antenna"
        ) from None
    return _recording(name, array.shape, array.dtype, options, _slicer(array))


def read_npy(source: Source, options: ReadOptions) -> Recording:
    """Read in place, so that memory stays flat."""
    with source.open() as file:
        try:
            is_first = npy.read_magic(file) == (1, 0)
            header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, by_columns, dtype = header(file)
        except Exception as error:  # the header is parsed as Python, which fails in many ways
            raise _unreadable(source.name, "NumPy", error) from None
        offset = file.tell()
    size = dtype.itemsize
    if min(shape, default=1) < 0 or source.size - offset < np.prod(shape, dtype=float) * size:
        raise InputError(f"{source.name} is truncated: copy it again")
    axes = [length for length in (shape[::-1] if by_columns else shape) if length != 1]

    def values(first: int, count: int) -> NDArray[Any]:
        return np.frombuffer(source.read(offset + first * size, count * size), dtype)

    def rows(first: int, count: int) -> NDArray[Any]:
        if axes[0] >= axes[-1]:
            width = axes[-1] if len(axes) > 1 else 1
            return values(first * width, count * width)
        return np.stack([values(n * axes[1] + first, count) for n in range(axes[0])], axis=-1)

    return _recording(source.name, shape, dtype, options, rows)


def read_variables(source: Source, options: ReadOptions, head: bytes) -> Recording:
    """The one long variable, or that of `--recording`, with a rate and centre if they are there."""
    variables = _load(source, is_npz=head.startswith(b"PK"))
    settings = {
        name.rpartition(".")[2].lower(): float(value.item())
        for name, value in variables.items()
        if value.size == 1 and is_rate(value.item())
    }

    def setting(names: re.Pattern[str]) -> float | None:
        return next((value for name, value in settings.items() if names.fullmatch(name)), None)

    period = setting(_PERIOD)
    rate = setting(_RATE) or (float(f"{1 / period:.9g}") if period else None)
    samples = _choose(source.name, variables, options.recording)
    return replace(read_array(samples, options, source.name), rate=rate, centre_hz=setting(_CENTRE))


def _load(source: Source, is_npz: bool) -> dict[str, NDArray[Any]]:
    from scipy.io import loadmat  # slow to load

    with source.open() as file:
        try:
            stored = dict(np.load(file)) if is_npz else loadmat(file, simplify_cells=True)
        except MemoryError:
            raise
        except Exception as error:  # a damaged file fails in many ways
            raise _unreadable(source.name, "NumPy" if is_npz else "MATLAB", error) from None
    return dict(_numbers(stored))


def _numbers(stored: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """The numeric variables, and those in a struct as `struct.field`."""
    for name, value in stored.items():
        if isinstance(value, dict):
            yield from _numbers(value, f"{path}{name}.")
        elif not isinstance(value, list) and np.asarray(value).dtype.kind in "iufc":
            yield path + name, np.asarray(value)


def _choose(file: str, variables: Mapping[str, NDArray[Any]], wanted: str | None) -> NDArray[Any]:
    long = {name: value for name, value in variables.items() if value.size >= _FEWEST_SAMPLES}
    require(long, f"{file} holds no array of samples: save them as one complex variable")
    if wanted and wanted in variables:
        return variables[wanted]
    found = [value for value in long.values() if np.iscomplexobj(value)] or list(long.values())
    parts = {name.lower(): value for name, value in long.items()}
    if not np.iscomplexobj(found[0]) and {"i", "q"} <= set(parts):
        i, q = parts["i"].ravel(), parts["q"].ravel()
        found = [np.stack([i, q], axis=-1)] if len(i) == len(q) else found
    require(
        wanted is None and len(found) == 1,
        f"{file} holds {', '.join(list(long)[:20])}: name one of them with --recording",
    )
    return found[0]


def _unreadable(name: str, kind: str, error: Exception) -> InputError:
    return InputError(f"{name} is damaged, or no {kind} file of numbers ({error}): save it again")


def _slicer(array: NDArray[Any]) -> Callable[[int, int], NDArray[Any]]:
    array = np.atleast_1d(array.squeeze())
    by_time = array if len(array) >= array.shape[-1] else array.T
    return lambda first, count: by_time[first : first + count]


def _recording(
    name: str,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    options: ReadOptions,
    rows: Callable[[int, int], NDArray[Any]],
) -> Recording:
    """As a raw file of `rows(first, count)`. Time runs along the longer axis, channels across."""
    require(dtype.kind in "iufc", f"{name} holds {dtype}: give an array of numbers")
    width, length = sorted([1, 1, *shape])[-2:] if all(shape) else (1, 0)
    require(
        np.prod(shape) == width * length and width <= MAX_CHANNELS,
        f"{name} has the shape {shape}: give samples as [time], or as [antenna, time]",
    )
    stored = _stored_type(dtype)
    bits = 8 * stored.itemsize // (2 if stored.kind == "c" else 1)
    own = Datatype(stored.kind == "c", "f" if stored.kind == "c" else stored.kind, bits)
    datatype = own
    if options.datatype:
        require(
            (options.datatype.kind, options.datatype.bits) == (own.kind, own.bits),
            f"{name} holds {dtype}: leave out --format, or give {replace(own, is_complex=True)}",
        )
        datatype = replace(own, is_complex=True) if width == 1 else own
    row_bytes = width * stored.itemsize

    def read(offset: int, size: int) -> bytes:
        return np.asarray(rows(offset // row_bytes, size // row_bytes), stored).tobytes()

    source = computed_source(name, length * row_bytes, read)
    segments = (Segment(0, source.size // (datatype.sample_bytes * width)),)
    label = str(replace(datatype, is_complex=True))
    return Recording(source, datatype, segments, width, options.channel, label=label)


def _stored_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The nearest type that SigMF has."""
    if dtype.kind == "c":
        return np.dtype("<c8" if dtype.itemsize == 8 else "<c16")
    is_kept = dtype.itemsize == 4 or (dtype.itemsize < 4 and dtype.kind != "f")
    return dtype.newbyteorder("<") if is_kept else np.dtype("<f8")

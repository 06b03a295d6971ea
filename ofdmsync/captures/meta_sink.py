"""Files of GNU Radio's File Meta Sink: runs of samples, each behind a header or with one in `.hdr`.

A header is a serialised PMT dictionary, and may be followed by a second one of tags.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.recording import MAX_CHANNELS, ReadOptions, Recording, Segment, is_rate
from ofdmsync.captures.source import Source
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.parameters import require

DETACHED = ".hdr"
MAX_HEADERS = 1 << 20

_START = re.compile(
    rb"[\x07\x09]\x07\x02\x00.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)", re.DOTALL
)
_FIXED_BYTES, _MAX_HEADER_BYTES = 150, 1 << 16
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}  # by PMT's tag
_TRUE, _TUPLE = b"\x00", b"\x0c"
_TYPES = {0: ("i", 8), 1: ("i", 16), 2: ("i", 32), 3: ("i", 32), 5: ("f", 32), 6: ("f", 64)}


class _Header(NamedTuple):
    size: int
    data_bytes: int
    item_type: tuple[int, int, bool]  # its code, its bytes, and whether it is complex
    rate: float | None
    centre_hz: float | None
    seconds: float | None


def is_meta_sink(head: bytes) -> bool:
    return bool(_START.match(head))


def read_meta_sink(data: Source, options: ReadOptions, detached: Source | None = None) -> Recording:
    runs = list(_runs(data, detached))
    require(runs, f"{data.name} has a damaged header of GNU Radio's: copy it again")
    first = runs[0][0]
    datatype, channels = _layout(data.name, first, options)
    frame_bytes = datatype.sample_bytes * channels
    segments = tuple(Segment(at, size // frame_bytes) for _, at, size in runs)
    headers = [header for header, _, size in runs if size]
    require(
        len({header.item_type for header in headers}) <= 1,
        f"the sample type changes within {data.name}: split the file there",
    )
    rates, centres = ({getattr(h, key) for h in headers} - {None} for key in ("rate", "centre_hz"))
    warnings = [
        f"the {what} changes within the file, so it is not used"
        for what, values in {"rate": rates, "centre frequency": centres}.items()
        if len(values) > 1
    ]
    rate, centre_hz = (values.pop() if len(values) == 1 else None for values in (rates, centres))
    final, at, size = runs[-1]
    if size < final.data_bytes or size % frame_bytes or at + size < data.size:
        warnings.append("the file is truncated or damaged: its final run of samples is not whole")
    if rate and (gaps := _gaps(runs, rate, frame_bytes)):
        warnings.append(f"by rx_time, samples were lost in {gaps} gap(s)")
    return Recording(
        data, datatype, segments, channels, options.channel, rate, centre_hz, tuple(warnings)
    )


def _runs(data: Source, detached: Source | None) -> Iterator[tuple[_Header, int, int]]:
    """Each header, and the offset and size of its samples in bytes."""
    headers, at, offset = detached or data, 0, 0
    for _ in range(MAX_HEADERS):
        if not (header := _read_header(headers, at)):
            return
        at += header.size
        offset = offset if detached else at
        size = min(header.data_bytes, max(data.size - offset, 0))
        # A sink that was killed has not counted its final run.
        if not size and not is_meta_sink(headers.read(at, _FIXED_BYTES)):
            size = max(data.size - offset, 0)
        yield header, offset, size
        offset += size
        at = at if detached else offset
    raise InputError(f"{headers.name} has over {MAX_HEADERS} headers: strip them in GNU Radio")


def _read_header(source: Source, at: int) -> _Header | None:
    fixed = source.read(at, _FIXED_BYTES)
    size, data_bytes, code, item_bytes = (
        _number(fixed, k) for k in (b"strt", b"bytes", b"type", b"size")
    )
    if (
        not is_meta_sink(fixed)
        or size is None
        or data_bytes is None
        or code is None
        or item_bytes is None
    ):
        return None
    if not (_FIXED_BYTES - 1 <= size <= source.size - at and data_bytes >= 0):
        return None
    rate = _number(fixed, b"rx_rate")
    centre_hz = _number(source.read(at, min(int(size), _MAX_HEADER_BYTES)), b"rx_freq")
    time = _value(fixed, b"rx_time")
    has_time = time.startswith(_TUPLE) and len(time) >= 23
    return _Header(
        size=int(size),
        data_bytes=int(data_bytes),
        item_type=(int(code), int(item_bytes), _value(fixed, b"cplx").startswith(_TRUE)),
        rate=rate if is_rate(rate) and rate != 1 else None,  # 1 is the sink's default
        centre_hz=centre_hz if is_rate(centre_hz) else None,
        seconds=sum(struct.unpack_from(">6xQxd", time)) if has_time else None,
    )


def _value(header: bytes, key: bytes) -> bytes:
    """The bytes from the key's value on; none if the key is absent."""
    return header.partition(b"\x02" + struct.pack(">H", len(key)) + key)[2]


def _number(header: bytes, key: bytes) -> float | None:
    value = _value(header, key)
    form = _NUMBERS.get(value[0]) if value else None
    return (
        struct.unpack_from(form, value, 1)[0]
        if form and len(value) > struct.calcsize(form)
        else None
    )


def _layout(name: str, header: _Header, options: ReadOptions) -> tuple[Datatype, int]:
    """The type and the channels. An item of several real values has I and Q in turn."""
    code, item_bytes, is_complex = header.item_type
    require(
        options.datatype or code in _TYPES,
        f"{name} has GNU Radio's sample type {code}: give --format",
    )
    datatype = options.datatype or Datatype(is_complex, *_TYPES[code])
    if item_bytes >= 2 * datatype.component_bytes:
        datatype = replace(datatype, is_complex=True)
    channels = options.channels or max(item_bytes // datatype.sample_bytes, 1)
    require(channels <= MAX_CHANNELS, f"{name} holds vectors of {channels}: give --channels")
    return datatype, channels


def _gaps(runs: list[tuple[_Header, int, int]], rate: float, frame_bytes: int) -> int:
    """Where a header's time is later than the samples before it account for."""
    return sum(
        (after.seconds - before.seconds) * rate - size / frame_bytes > max(2, 1e-6 * rate)
        for (before, _, size), (after, _, _) in pairwise(runs)
        if size and before.seconds is not None and after.seconds is not None
    )

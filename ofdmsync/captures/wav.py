"""WAV files (RIFF, RIFX and RF64), whose channels pair up as I and Q."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.recording import MAX_CHANNELS, ReadOptions, Recording, Segment, whole_samples
from ofdmsync.captures.source import Source
from ofdmsync_golden.errors import InputError

MAX_CHUNKS = 1024
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {(_PCM, 8): "u", (_PCM, 16): "i", (_PCM, 24): "i", (_PCM, 32): "i"}
_KINDS |= {(_FLOAT, 32): "f", (_FLOAT, 64): "f"}
_WRAP = 1 << 32  # a chunk's size is stored modulo this


@dataclass(frozen=True)
class _Chunk:
    offset: int
    size: int
    head: bytes  # up to 40 bytes of its body
    warnings: tuple[str, ...] = ()


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(source: Source, options: ReadOptions) -> Recording:
    order = ">" if source.read(0, 4) == b"RIFX" else "<"
    chunks = dict(_chunks(source, order))
    if b"data" not in chunks or b"fmt " not in chunks or len(chunks[b"fmt "].head) < 16:
        raise InputError(
            f"{source.name} is a truncated or damaged WAV file, without its fmt or data chunk: "
            "copy it again"
        )
    fmt, data = chunks[b"fmt "].head, chunks[b"data"]
    tag, channels, rate, _, frame_bytes = struct.unpack_from(f"{order}HHIIH", fmt)
    if tag == _EXTENSIBLE and len(fmt) >= 28:
        (tag,) = struct.unpack_from(f"{order}I", fmt, 24)
    if not 0 < channels <= MAX_CHANNELS or frame_bytes % channels:
        raise InputError(
            f"{source.name} claims {channels} channels in {frame_bytes} bytes: its header is "
            f"damaged, or it is past the limit of {MAX_CHANNELS} channels; export it again"
        )
    datatype = options.datatype or _datatype(source.name, tag, 8 * frame_bytes // channels, order)
    if channels > 1:
        datatype = replace(datatype, is_complex=False)
    length, warnings = whole_samples(data.size, datatype.sample_bytes * channels)
    return Recording(
        source,
        datatype,
        (Segment(data.offset, length),),
        channels=channels,
        channel=options.channel,
        rate=float(rate) or None,
        centre_hz=_centre(chunks.get(b"auxi"), order),
        warnings=data.warnings or warnings,
        label=str(replace(datatype, is_complex=True)),
    )


def _datatype(name: str, tag: int, bits: int, order: str) -> Datatype:
    if (tag, bits) not in _KINDS:
        raise InputError(
            f"{name} has WAV encoding {tag} with {bits} bits, which is neither PCM nor float: "
            "export it as one of those, or give --format"
        )
    return Datatype(False, _KINDS[tag, bits], bits, big_endian=order == ">" and bits > 8)


def _centre(auxi: _Chunk | None, order: str) -> float | None:
    """The centre frequency in Hz, from the `auxi` chunk that SDR programs add."""
    # Some programs put XML under the same name; the binary form starts with a year.
    if auxi is None or len(auxi.head) < 36 or auxi.head.startswith((b"<", b"\xff\xfe")):
        return None
    return float(struct.unpack_from(f"{order}I", auxi.head, 32)[0]) or None


def _chunks(source: Source, order: str) -> Iterator[tuple[bytes, _Chunk]]:
    offset, rf64_size = 12, None
    for _ in range(MAX_CHUNKS):
        header = source.read(offset, 48)
        if len(header) < 8:
            return
        name, (size,) = header[:4], struct.unpack_from(f"{order}I", header, 4)
        chunk = _Chunk(offset + 8, size, header[8 : 8 + size])
        if name == b"ds64" and len(chunk.head) >= 16:
            (rf64_size,) = struct.unpack_from("<Q", chunk.head, 8)
        if name == b"data":
            chunk = _with_true_size(source, replace(chunk, size=rf64_size or size), order)
        yield name, chunk
        offset = chunk.offset + chunk.size + chunk.size % 2


def _with_true_size(source: Source, data: _Chunk, order: str) -> _Chunk:
    """A recorder that was stopped, or ran past 4 GiB, leaves a wrong size in the header."""
    left = source.size - data.offset
    if data.size > left:
        cut = f"the file is truncated: it holds {left} of the {data.size} bytes in its header"
        return replace(data, size=left, warnings=() if data.size == _WRAP - 1 else (cut,))
    size = data.size + (left - data.size) // _WRAP * _WRAP
    if not _ends_at(source, data.offset + size, size % 2, order):
        size = left
    if size == data.size:
        return data
    wrong = f"the header gives {data.size} bytes of samples, but {size} are there and are read"
    return replace(data, size=size, warnings=(wrong,))


def _ends_at(source: Source, end: int, pad: int, order: str) -> bool:
    """Whether the file's end, a tag or another chunk follows, and so no more samples."""
    header = source.read(end + pad, 8)
    if len(header) < 8 or header.startswith((b"ID3", b"TAG")):
        return True
    (size,) = struct.unpack_from(f"{order}I", header, 4)
    return all(32 <= byte < 127 for byte in header[:4]) and end + size <= source.size

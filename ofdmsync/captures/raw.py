"""Headerless files: I then Q, of a type that the user, the suffix or the content gives.

Read with the right type, I and Q look alike and gather around zero. Read with too narrow a
type, low bytes and high bytes differ; with too wide a type, the low half is no fine detail.
"""

from pathlib import PurePath

import numpy as np

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.recording import ReadOptions, Recording, Segment, whole_samples
from ofdmsync.captures.source import Source
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.errors import InputError

_SUFFIXES = {
    "cf32_le": (".cf32", ".cfile", ".fc32"),
    "cf64_le": (".cf64", ".fc64"),
    "ci32_le": (".ci32", ".cs32", ".sc32"),
    "ci16_le": (".ci16", ".cs16", ".sc16", ".sc16q11"),
    "cu16_le": (".cu16",),
    "ci8": (".ci8", ".cs8", ".sc8"),
    "cu8": (".cu8",),
}

# Read as samples, these would give nonsense without an error.
_OTHER_FORMATS = {
    b"MATLAB 7.3": "a MATLAB file of version 7.3: save it with -v7",
    b"\x89HDF\r\n": "an HDF5 file: export the samples as raw values or CSV",
    b"\xd0\xcf\x11\xe0\xa1\xb1": "a spreadsheet: save it as CSV",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file with git lfs pull",
}

_CANDIDATES = (
    ("cf32_le", "cf32_be"),
    ("cf64_le", "cf64_be"),
    ("ci8", "cu8"),
    ("ci16_le", "ci16_be"),
    ("ci32_le", "ci32_be"),
)
_ROW_BYTES = 32  # two samples of the widest type
_FEWEST_ROWS = 16
_UNIFORM_SPREAD = 3**-0.5  # of random bytes read as integers, in full scales
_PIECES, _PIECE_ROWS = 16, 512


def refuse_other_formats(name: str, head: bytes) -> None:
    for magic, advice in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"{name} is {advice}")


def datatype_of_suffix(name: str) -> Datatype | None:
    suffix = PurePath(name).suffix.lower()
    return next((Datatype.parse(n) for n, ends in _SUFFIXES.items() if suffix in ends), None)


def read_raw(source: Source, options: ReadOptions) -> Recording:
    named = datatype_of_suffix(source.name)
    channels = options.channels or options.antennas
    datatype = options.datatype or named or _guess_datatype(source, channels)
    if datatype is None:
        raise InputError(
            f"{source.name} has no header, and neither its suffix nor its content shows the "
            "sample type: give --format, such as ci16_le (UHD, bladeRF), cf32_le (GNU Radio), "
            "ci8 (HackRF) or cu8 (rtl_sdr)"
        )
    length, warnings = whole_samples(source.size, datatype.sample_bytes * channels)
    seen = _guess_datatype(source, channels) if named and not options.datatype else None
    if seen not in (None, named):
        warnings += (f"read as {named}, as its suffix says, but it looks like --format {seen}",)
    if source.name.lower().endswith(".sigmf-data") and not options.datatype:
        warnings += (f"its .sigmf-meta file is missing: read as {datatype}, by its content",)
    segments = (Segment(0, length),)
    return Recording(
        source, datatype, segments, channels, options.channel, warnings=warnings, is_raw=True
    )


def _guess_datatype(source: Source, channels: int) -> Datatype | None:
    raw = _excerpt(source, channels * _ROW_BYTES)
    if len(raw) < _FEWEST_ROWS * channels * _ROW_BYTES:
        return None
    for names in _CANDIDATES:
        spreads = {t: _spread(t, raw, channels) for t in map(Datatype.parse, names)}
        plausible = {t: spread for t, spread in spreads.items() if spread is not None}
        if plausible:
            best = min(plausible, key=plausible.__getitem__)
            # Big-endian files are so rare that an odd little-endian one is as likely.
            return None if best.big_endian else best
    return None


def _excerpt(source: Source, row_bytes: int) -> bytes:
    """Pieces from all over the file, without digital silence, which fits every type."""
    piece = _PIECE_ROWS * row_bytes
    step = max(piece, source.size // _PIECES // row_bytes * row_bytes)
    raw = b"".join(source.read(at, piece) for at in range(0, source.size, step))
    rows = np.frombuffer(raw, np.uint8, len(raw) // row_bytes * row_bytes).reshape(-1, row_bytes)
    return rows[rows.any(axis=1)].tobytes()


def _spread(datatype: Datatype, raw: bytes, channels: int) -> float | None:
    """How widely the values scatter as this type, or None if they are no radio signal.

    Antennas differ in level, so the strongest channel alone is judged.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        values = datatype.decode(raw).astype(float).reshape(-1, channels, 2)
        strongest = np.abs(values).mean(axis=(0, 2)).argmax()
    lanes = values[:, strongest].reshape(-1, 4)  # I, Q, I, Q
    if datatype.kind == "f":
        return _float_spread(lanes)
    if datatype.big_endian and (lanes.min() >= 0 or not (lanes % 256).any()):
        return None  # more likely little-endian, with bytes that are always zero
    centred = lanes - np.median(lanes, axis=0)
    if datatype.bits > 8 and not _low_half_belongs(lanes, centred, 2.0 ** (datatype.bits // 2)):
        return None
    largest = np.quantile(np.abs(centred), 0.99) or np.inf  # a glitch must not decide
    centred = centred.clip(-largest, largest)
    spreads = centred.std(axis=0)
    bits = np.log2(1 + np.abs(centred)).mean(axis=0)  # that each lane uses on average
    error = len(lanes) ** -0.5  # relative standard error of these statistics
    alike = spreads.max() < (1.4 + 3 * error) * spreads.min() and np.ptp(bits) < 0.4 + 8 * error
    gathered = spreads.max() < 0.75 * _UNIFORM_SPREAD * datatype.full_scale
    near_zero = np.abs(lanes.mean(axis=0)).max() < datatype.full_scale / 4
    return float(spreads.max()) if alike and gathered and near_zero else None


def _low_half_belongs(lanes: Real, centred: Real, step: float) -> bool:
    """Whether the low half of each value is fine detail, and not a narrower type's I or Q.

    `step` is the weight of the high half. Under a large value, fine detail is uniform or zero.
    """
    if lanes.min() >= 0 and lanes.max() < step:
        return bool(lanes.std() < step / 4)
    low = (lanes[np.abs(centred) > 2 * step] / step + 0.5) % 1 - 0.5  # if uniform, |low| ≈ 1/4
    return not low.any() or abs(np.abs(low).mean() - 0.25) < 0.03 + 0.6 * len(low) ** -0.5


def _float_spread(lanes: Real) -> float | None:
    """The scatter of the exponents, or None if the values are no plausible floats."""
    sizes = np.abs(lanes)
    ordinary = (sizes > 1e-20) & (sizes < 1e12)
    if (ordinary | (sizes == 0)).mean() < 0.99 or ordinary.mean(axis=0).min() < 0.1:
        return None
    if not 0.02 < (lanes[ordinary] < 0).mean() < 0.98:
        return None  # integers with DC can pass for floats of one sign
    return float(np.log2(sizes[ordinary]).std())

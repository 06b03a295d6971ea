"""Headerless files: I then Q, of a type that the user, the suffix or the content gives."""

from pathlib import PurePath

from ofdmsync.captures.datatype import Datatype
from ofdmsync.captures.guess import guess_datatype
from ofdmsync.captures.recording import ReadOptions, Recording, Segment, whole_samples
from ofdmsync.captures.source import Source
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
    b"\x93NUMPY": "a NumPy file: save the array with tofile()",
    b"MATLAB ": "a MATLAB file: save the array with writematrix()",
    b"\x89HDF\r\n": "an HDF5 file: export the samples as raw values or CSV",
    b"\xd0\xcf\x11\xe0\xa1\xb1": "a spreadsheet: save it as CSV",
    b"version https://git-lfs": "a Git LFS pointer: fetch the file with git lfs pull",
}


def refuse_other_formats(name: str, head: bytes) -> None:
    for magic, advice in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"{name} is {advice}")


def read_raw(source: Source, options: ReadOptions) -> Recording:
    suffix = PurePath(source.name).suffix.lower()
    named = next((Datatype.parse(n) for n, ends in _SUFFIXES.items() if suffix in ends), None)
    datatype = options.datatype or named or guess_datatype(source)
    if datatype is None:
        raise InputError(
            f"{source.name} has no header, and neither its suffix nor its content shows the "
            "sample type: give --format, such as ci16_le (UHD, bladeRF), cf32_le (GNU Radio), "
            "ci8 (HackRF) or cu8 (rtl_sdr)"
        )
    length, warnings = whole_samples(source.size, datatype.sample_bytes)
    if named and not options.datatype and (seen := guess_datatype(source)) not in (None, named):
        warnings += (f"read as {named}, as its suffix says, but it looks like --format {seen}",)
    if suffix == ".sigmf-data" and not options.datatype:
        warnings += (f"its .sigmf-meta file is missing: read as {datatype}, by its content",)
    return Recording(
        source, datatype, (Segment(0, length),), channel=options.channel, warnings=warnings
    )

"""Our files in a folder that has no ledger, as release 0.1.0 left them: told by how they begin."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_BANNER = rb"(// |/\* |CAPI=2:\n# )Written by ofdmsync "
_PAGE = rb"<!DOCTYPE html>.*<title>ofdmsync: "
_CONFIG = rb'format_version = 1\ncore = "'

_TELLTALES = {
    "report.html": _PAGE,
    "results.json": rb'\{"format_version": 1,\n "points": ',
    "results.csv": rb"name,snr_db,trials,bound_db,bound_interval_db,",
    "annotations.sigmf-meta": rb'[^\n]*\{"name": "ofdmsync", ',  # a viewer would indent it
    "*.v": _BANNER,
    "*_axil.h": _BANNER,
    "*.core": _BANNER,
}
"""How each file begins that no one else would write."""

_BESIDE_A_REPORT = {
    "plot.png": rb"\x89PNG.{16}\x00\x00\x01\x50",  # 336 pixels high
    "channels.npz": rb"PK.{28}format_version\.npy",
}
_BESIDE_A_BUILD = {
    "report.json": rb'\{\s*"critical_paths"',
    "cells.json": rb'\{\n "[A-Z$]',
    "nextpnr-*.log": rb".*Info: ",
    "yosys.log": rb".*Yosys",
    "ecppack.log": rb"",
    "icepack.log": rb"",
    "pins.[lp][pc]f": rb"",
    "selftest.bi[tn]": rb"",
}


def unlisted_files(folder: Path) -> Iterator[Path]:
    for pattern, start in _TELLTALES.items():
        yield from _matching(folder, pattern, start)
    yield from _of_reports(folder)
    yield from _of_exports(folder)
    yield from _of_builds(folder)


def _of_reports(folder: Path) -> Iterator[Path]:
    for report in _matching(folder, "report.html", _PAGE):
        for pattern, start in _BESIDE_A_REPORT.items():
            yield from _matching(folder, pattern, start)
        title = b"".join(re.findall(rb"<title>ofdmsync: (.*)</title>", _head(report))).decode(
            errors="replace"
        )
        cores = ["config"] if title.startswith("tune ") else title.split(", ")
        yield from (path for path in _matching(folder, "*.toml", _CONFIG) if path.stem in cores)
        if any(folder.glob("icebreaker/selftest.bin")):  # the demo's
            yield from _matching(folder, "capture.sigmf-[md][ea]ta", b"")


def _of_exports(folder: Path) -> Iterator[Path]:
    for bench in _matching(folder, "*_tb.v", _BANNER):
        top = bench.name.removesuffix("_tb.v")
        yield from _matching(folder, f"{top}.md", b"# `")
        yield from _matching(folder, f"{top}.toml", _CONFIG)
        yield from _matching(folder, f"{top}_*.mem", rb"([0-9a-f]+\n|\Z)")


def _of_builds(folder: Path) -> Iterator[Path]:
    reports = (
        _matching(folder, name, _BESIDE_A_BUILD[name]) for name in ("report.json", "cells.json")
    )
    if any(map(any, reports)):
        for pattern, start in _BESIDE_A_BUILD.items():
            yield from _matching(folder, pattern, start)
        yield from _matching(folder, "*.v", rb"/\* verilator lint_off ")


def _matching(folder: Path, pattern: str, start: bytes) -> Iterator[Path]:
    for path in folder.glob(pattern):
        with suppress(OSError):
            if path.is_file() and re.match(start, _head(path), re.DOTALL):
                yield path


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)

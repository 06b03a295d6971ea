"""Routes every core, prints each beside its peer, and writes the tables of the docs."""

import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ofdmsync
from ofdmsync import catalog
from ofdmsync.commands.build import Build
from ofdmsync.configs import choose_config
from ofdmsync.files import write_atomically

DOCS = Path(__file__).parents[1] / "docs"
TABLE_MARK = "<!-- `make bench` writes everything below this line. -->\n"


@dataclass(frozen=True)
class Peer:
    """A core that takes one sample per clock, routed by the same flow."""

    name: str
    lut: int
    mhz: float


@dataclass(frozen=True)
class Row:
    core: str
    parameters: dict[str, Any] = field(default_factory=dict)
    peer: Peer | None = None
    device: str = "ecp5-85f"


SPECIAL_ROWS = (
    Row("cordic-rotate", peer=Peer("ZipCPU cordic", 3048, 163.6)),
    Row("cordic-rotate", {"folded": "true"}),
    Row("cordic-vector", peer=Peer("ZipCPU cordic", 3355, 129.3)),
    Row("cordic-vector", {"folded": "true"}),
    Row("fft", peer=Peer("Maia SDR", 1978, 113.1)),
    Row("fft", {"size": 1024}, Peer("Maia SDR", 3365, 113.8)),
    Row("cpe-joint", device="ecp5-45f"),
)

# What each offset estimator needs from the link, and its range.
OFFSET_CORES = {
    "acquire": ("A repeated field and a known symbol; finds timing", "±2"),
    "cfo-prefix": ("Only a cyclic prefix; finds timing", "±0.5"),
    "cfo-moose": ("Two equal blocks", "±0.4"),
    "cfo-two-preamble": ("A known block twice, and the channel's length; gives taps", "±0.78"),
    "cfo-pilot": ("One known symbol, and the channel's length", "±0.5"),
    "cfo-track": ("Continuous pilots; can close a loop", "±0.4, and ±2 once locked"),
    "cfo-null": ("Empty carriers", "±8"),
    "cfo-integer": ("Two coded symbols with equal halves; gives the channel", "±9"),
    "joint-fast": ("A known block with equal halves; gives channel and phase", "±1"),
    "joint-cg": ("The same", "±1"),
}


def rows() -> list[Row]:
    """Estimators go on the smallest device, to show that they fit it."""
    return [
        row
        for name, entry in catalog.entries().items()
        for row in [row for row in SPECIAL_ROWS if row.core == name]
        or [Row(name, device="ecp5-85f" if entry.kind == "kernel" else "ecp5-25f")]
    ]


def route(row: Row) -> Build:
    with TemporaryDirectory() as scratch:
        return ofdmsync.build(row.core, scratch, device=row.device, parameters=row.parameters)


def figures(row: Row, built: Build) -> tuple[object, ...]:
    assert built.fmax_mhz
    timing, ratio = choose_config(catalog.find(row.core), parameters=row.parameters).timing, ""
    if peer := row.peer:
        gain = built.fmax_mhz / timing.clocks_per_sample / built.lut / (peer.mhz / peer.lut)
        ratio = f"**{gain:.2f} ×** {peer.name} ({peer.lut} LUTs, {peer.mhz:g} MHz)"
    name = " ".join([row.core, *(f"--set {key}={value}" for key, value in row.parameters.items())])
    area = (built.lut, built.ff, built.dsp, built.bram)
    pace = (timing.clocks_per_sample, timing.latency)
    return f"`{name}`", row.device, *area, built.fmax_mhz, *pace, ratio


def choice(core: str, built: Build) -> tuple[object, ...]:
    (point,) = ofdmsync.compare(core, score="cfo", snr_db=[20], trials=1000, rtl_trials=0).points
    assert point.fixed_db is not None
    error, latency = (
        f"{10 ** (point.fixed_db / 20):.2g}",
        catalog.find(core).reference.timing.latency,
    )
    area = f"{built.lut}, {built.dsp}, {built.bram}"
    return f"[`{core}`](cores/{core}.md)", *OFFSET_CORES[core], error, latency, area


def write_table(page: Path, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = []
    for cells in chain([heads, ["---"] * len(heads)], rows):
        lines.append("| " + " | ".join(map(str, cells)) + " |\n")
        print(lines[-1], end="", flush=True)
    method = page.read_text().partition(TABLE_MARK)[0]
    write_atomically(page, method + TABLE_MARK + "\n" + "".join(lines))


def main() -> None:
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        routes = [(row, pool.submit(route, row)) for row in rows()]
        heads = ["Core", "Device", "LUTs", "FFs", "Multipliers", "RAMs", "MHz", "Clocks per sample"]
        heads += ["Latency", "Samples/s per LUT, against the best peer"]
        write_table(DOCS / "figures.md", heads, (figures(row, job.result()) for row, job in routes))
        built = {row.core: job.result() for row, job in routes}
        heads = ["Core", "Needs", "Range", "Error", "Latency, clocks", "LUTs, multipliers, RAMs"]
        choices = pool.map(choice, OFFSET_CORES, map(built.get, OFFSET_CORES))
        write_table(DOCS / "choosing.md", heads, choices)


if __name__ == "__main__":
    main()

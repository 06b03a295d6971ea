"""Routes every core, prints each beside its peer, and writes the tables of the docs.

`figures.py CORE...` does so for those cores alone, and keeps the other rows.
"""

import os
import sys
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ofdmsync
from ofdmsync import catalog
from ofdmsync.commands.build import Build
from ofdmsync.configs import choose_config
from ofdmsync.cores import FftConfig
from ofdmsync.writing.file import write_atomically
from ofdmsync_bitstreams.flow import Placer, placer_options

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
    link: str | None = None
    """A preset, or a file from the root of the repository."""
    seeds: int = 1
    placer: Placer = "heap"

    @property
    def label(self) -> str:
        settings = (f"--set {key}={value}" for key, value in self.parameters.items())
        link = [f"--link {self.link}"] if self.link else []
        return f"`{' '.join([self.core, *link, *settings, *placer_options(self.placer)])}`"

    @property
    def choices(self) -> dict[str, Any]:
        link = DOCS.parent / self.link if self.link and ".toml" in self.link else self.link
        return {"link": link, "parameters": self.parameters}


MAIA_64, MAIA_1024 = Peer("Maia SDR", 1978, 113.1), Peer("Maia SDR", 3365, 113.8)
RADIOS = ("acquire", "ofdm-rx", "modem-rx", "wifi-rx", "ofdm-tx", "modem-tx", "wifi-tx")

SPECIAL_ROWS = (
    Row("cordic-rotate", peer=Peer("ZipCPU cordic", 3048, 163.6), seeds=3),
    Row("cordic-rotate", {"folded": "true"}),
    Row("cordic-vector", peer=Peer("ZipCPU cordic", 3355, 129.3), seeds=3),
    Row("cordic-vector", {"folded": "true"}),
    Row("fft", peer=MAIA_64, seeds=3),
    Row("fft", {"lanes": 2}, MAIA_64, seeds=3),
    Row("fft", {"lanes": 4}, MAIA_64),
    Row("fft", {"size": 1024}, MAIA_1024, seeds=3),
    Row("fft", {"size": 1024, "lanes": 2}, MAIA_1024, seeds=3),
    Row("fft", {"size": 8192}),
    Row("fft", {"size": 8192, "form": "folded", "order": "natural", "shift": 6}),
    Row("viterbi", seeds=3),
    Row("modem-rx", device="ecp5-45f", link="examples/links/point-to-point.toml", placer="static"),
    Row("modem-tx", device="ecp5-45f", link="examples/links/point-to-point.toml"),
    Row("iq-compensator", device="ecp5-25f"),
    Row("wifi-rx", device="ecp5-25f", seeds=3, placer="static"),
    Row("cpe-joint", device="ecp5-45f"),
    Row("stream-rx", device="ecp5-45f", placer="static"),
    Row("stream-rx", link="dvbt:mode=8k,guard=1/32", placer="static"),
    Row("ofdm-rx", {"clock_mhz": 40}, link="examples/links/wide-1024.toml"),
)

OPTION_ROWS = (
    Row("cfo-integer", {"fraction": "weighted", "receive_antennas": 2}, device="ecp5-25f"),
    Row("cfo-null", {"form": "adaptive"}, device="ecp5-25f"),
    Row("cfo-two-preamble", {"estimator": 2}, device="ecp5-25f"),
    Row("cfo-two-preamble", {"estimator": 3}, device="ecp5-25f"),
    Row("channel-wiener", {"form": "2d"}, device="ecp5-25f"),
    Row(
        "joint-cg",
        {"offset": "search"},
        device="ecp5-45f",
        link="examples/links/one-symbol-64.toml",
    ),
    Row("joint-cg", {"prior": "gaussian"}, device="ecp5-45f"),
    Row("joint-fast", {"speed": "high"}, device="ecp5-25f", seeds=3),
)
"""Other methods and speeds, each after its core's own row."""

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
    found = []
    for name, entry in catalog.entries().items():
        plain = Row(name, device="ecp5-85f" if entry.kind == "kernel" else "ecp5-25f")
        found += [row for row in SPECIAL_ROWS if row.core == name] or [plain]
        found += [row for row in OPTION_ROWS if row.core == name]
    return found


def route(row: Row) -> Build:
    with TemporaryDirectory() as scratch:
        return ofdmsync.build(
            row.core, scratch, device=row.device, seeds=row.seeds, placer=row.placer, **row.choices
        )


def xilinx_counts(row: Row) -> str:
    if catalog.find(row.core).kind != "kernel" and row.core not in RADIOS:
        return ""
    with TemporaryDirectory() as scratch:
        built = ofdmsync.build(row.core, scratch, device="xc7", **row.choices)
    return f"{built.lut}, {built.ff}, {built.dsp}, {built.bram}"


def figures(row: Row, built: Build, xilinx: str) -> tuple[object, ...]:
    assert built.fmax_mhz
    config, ratio = choose_config(catalog.find(row.core), **row.choices), ""
    timing, lanes = config.timing, config.lanes if isinstance(config, FftConfig) else 1
    if peer := row.peer:
        gain = built.fmax_mhz * lanes / timing.clocks_per_sample / built.lut / (peer.mhz / peer.lut)
        ratio = f"**{gain:.2f} ×** {peer.name} ({peer.lut} LUTs, {peer.mhz:g} MHz)"
    area = (built.lut, built.ff, built.dsp, built.bram)
    spread = f" ({min(built.seeds_mhz):g} to {max(built.seeds_mhz):g})" if row.seeds > 1 else ""
    pace = (Fraction(timing.clocks_per_sample, lanes), timing.latency)
    return row.label, row.device, *area, f"{built.fmax_mhz:g}{spread}", *pace, xilinx, ratio


def link_to(core: str) -> str:
    """The core's section in the page of its family."""
    (page,) = (page for page in DOCS.glob("cores/*.md") if f"## `{core}`\n" in page.read_text())
    return f"[`{core}`](cores/{page.name}#{core})"


def choice(core: str, built: Build) -> tuple[object, ...]:
    (point,) = ofdmsync.compare(core, score="cfo", snr_db=[20], trials=1000, rtl_trials=0).points
    assert point.fixed_db is not None
    error, latency = (
        f"{10 ** (point.fixed_db / 20):.2g}",
        catalog.find(core).reference.timing.latency,
    )
    area = f"{built.lut}, {built.dsp}, {built.bram}"
    return link_to(core), *OFFSET_CORES[core], error, latency, area


def table_line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |\n"


def update_table(
    page: Path, heads: Sequence[str], labels: Iterable[str], fresh: Iterable[Sequence[object]]
) -> None:
    """The table gets a row for each of `labels`: the fresh one, or else the one it has."""
    method, _, table = page.read_text().partition(TABLE_MARK)
    lines = {line[2:].partition(" | ")[0]: line for line in table.splitlines(keepends=True)}
    head = table_line(heads) + table_line(["---"] * len(heads))
    print(head, end="", flush=True)
    for cells in fresh:
        lines[str(cells[0])] = table_line(cells)
        print(table_line(cells), end="", flush=True)
    body = "".join(lines.get(label, "") for label in labels)
    write_atomically(page, f"{method}{TABLE_MARK}\n{head}{body}")


def main(cores: Sequence[str]) -> None:
    wanted = {catalog.find(core).name for core in cores or catalog.entries()}
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        routes = [(row, pool.submit(route, row)) for row in rows() if row.core in wanted]
        heads = ["Core", "Device", "LUTs", "FFs", "Multipliers", "RAMs", "MHz", "Clocks per sample"]
        heads += ["Latency", "7-series", "Samples/s per LUT, against the best peer"]
        counts = pool.map(xilinx_counts, (row for row, _ in routes))
        routed = (figures(row, job.result(), next(counts)) for row, job in routes)
        update_table(DOCS / "figures.md", heads, (row.label for row in rows()), routed)
        plain = ((row.core, job) for row, job in routes if row not in OPTION_ROWS)
        built = {core: job.result() for core, job in plain if core in OFFSET_CORES}
        heads = ["Core", "Needs", "Range", "Error", "Latency, clocks", "LUTs, multipliers, RAMs"]
        choices = pool.map(choice, built, built.values())
        update_table(DOCS / "choosing.md", heads, map(link_to, OFFSET_CORES), choices)


if __name__ == "__main__":
    main(sys.argv[1:])

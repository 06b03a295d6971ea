"""Routes every core, prints each beside its peer, and writes docs/figures.md."""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ofdmsync
from ofdmsync import catalog
from ofdmsync.configs import choose_config
from ofdmsync.files import write_atomically

PAGE = Path(__file__).parents[1] / "docs/figures.md"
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


KERNEL_ROWS = (
    Row("cordic-rotate", peer=Peer("ZipCPU cordic", 3048, 163.6)),
    Row("cordic-rotate", {"folded": "true"}),
    Row("cordic-vector", peer=Peer("ZipCPU cordic", 3355, 129.3)),
    Row("cordic-vector", {"folded": "true"}),
    Row("fft", peer=Peer("Maia SDR", 1978, 113.1)),
    Row("fft", {"size": 1024}, Peer("Maia SDR", 3365, 113.8)),
)


def rows() -> list[Row]:
    """Estimators go on the smallest device, to show that they fit it."""
    return [
        row
        for name, entry in catalog.entries().items()
        for row in [row for row in KERNEL_ROWS if row.core == name]
        or [Row(name, device="ecp5-85f" if entry.kind == "kernel" else "ecp5-25f")]
    ]


def measure(row: Row) -> str:
    config = choose_config(catalog.find(row.core), parameters=row.parameters)
    with TemporaryDirectory() as scratch:
        built = ofdmsync.build(row.core, scratch, device=row.device, config=config)
    assert built.fmax_mhz
    timing, peer, ratio = config.timing, row.peer, ""
    if peer:
        gain = built.fmax_mhz / timing.clocks_per_sample / built.lut / (peer.mhz / peer.lut)
        ratio = f"**{gain:.2f} ×** {peer.name} ({peer.lut} LUTs, {peer.mhz:g} MHz)"
    name = " ".join([row.core, *(f"--set {key}={value}" for key, value in row.parameters.items())])
    area = (built.lut, built.ff, built.dsp, built.bram)
    pace = (timing.clocks_per_sample, timing.latency)
    return _line(f"`{name}`", row.device, *area, built.fmax_mhz, *pace, ratio)


def _line(*cells: object) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    heads = ("Core", "Device", "LUTs", "FFs", "Multipliers", "RAMs", "MHz", "Clocks per sample")
    heads += ("Latency", "Samples/s per LUT, against the best peer")
    lines = [_line(*heads), _line(*["---"] * len(heads))]
    print(*lines, sep="\n")
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        for line in pool.map(measure, rows()):
            print(line, flush=True)
            lines.append(line)
    method = PAGE.read_text().partition(TABLE_MARK)[0]
    write_atomically(PAGE, method + TABLE_MARK + "\n" + "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()

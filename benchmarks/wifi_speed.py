"""Speed of `wifi-rx` on real recordings: python benchmarks/wifi_speed.py FOLDER

The folder holds the recordings and their truth.json. Each engine has one untimed round, which
builds and loads it. Times are CPU time, the simulator's included, up to the finished packets.
"""

import gc
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ofdmsync import catalog
from ofdmsync.captures import open_capture
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.floating.wifi.packet import PacketReader
from ofdmsync_sim.harness import Harness

ENTRY = catalog.find("wifi-rx")
CONFIG = ENTRY.reference
PORT = CONFIG.port("samples")


def recordings(folder: Path) -> list[Words]:
    names = json.loads((folder / "truth.json").read_text())["files"]
    formats = {".dat": "ci16_le", ".txt": None}
    captures = (open_capture(folder / n, rate=20e6, format=formats[Path(n).suffix]) for n in names)
    return [PORT.bursts(**PORT.complex_codes(np.concatenate([*c.chunks()]))) for c in captures]


def measure(make: Callable[[], Any], files: list[Words], rounds: int) -> str:
    def decode(words: Words) -> int:
        return sum(p.fcs_ok for p in PacketReader(CONFIG).push(make().push({"samples": words})))

    def cpu_seconds() -> float:
        gc.collect()  # a simulator's time counts once it has ended
        return sum(os.times()[:4])

    decode(files[0])
    start = cpu_seconds()
    good = sum(map(decode, files * rounds)) // rounds
    speed = rounds * sum(map(len, files)) / (cpu_seconds() - start)
    return f"{speed / 1e6:.3f} MS/s, {good} good packets"


if __name__ == "__main__":
    files, design = recordings(Path(sys.argv[1])), ENTRY.design(CONFIG)
    print("fixed:", measure(lambda: ENTRY.model(CONFIG), files, 10))
    print("rtl:", measure(lambda: Harness(design), files, 1))

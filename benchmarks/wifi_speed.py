"""Speed of `wifi-rx` on real recordings: python benchmarks/wifi_speed.py FOLDER

The folder holds the recordings and their truth.json. Each engine has one untimed round, which
builds and loads it. Times are CPU time, the simulator's included, up to the finished packets.
With two antennas, both get the recordings, every format is on, and the speed is that of each.
They also get packets of 173 Mb/s with no gap, which keep the decoder busiest.
"""

import gc
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ofdmsync import catalog
from ofdmsync.captures import open_capture
from ofdmsync.catalog.shared_words import burst_words
from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.floating.wifi.packet import PacketReader
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.standards.wifi.frames import aggregate, random_frame
from ofdmsync_golden.standards.wifi.phy import VHT_TWO_STREAM_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from ofdmsync_sim.harness import Harness

ENTRY = catalog.find("wifi-rx")
CONFIG = ENTRY.reference
TWO_ANTENNAS = CONFIG.updated(CONFIG.every_format(2) | {"receive_antennas": 2})


def recordings(folder: Path) -> Iterator[tuple[Complex, list[dict[str, Any]]]]:
    """The samples of each, and the labels of its packets."""
    formats = {".dat": "ci16_le", ".txt": None}
    for name, labels in json.loads((folder / "truth.json").read_text())["files"].items():
        capture = open_capture(folder / name, rate=20e6, format=formats[Path(name).suffix])
        yield np.concatenate([*capture.chunks()]), labels["packets"]


def densest_packets(count: int = 60, length: int = 4000) -> Complex:
    """As [antenna, sample]."""
    rng, mode = np.random.default_rng(0), VHT_TWO_STREAM_MODES[-1]
    psdus = (aggregate([random_frame(rng, length)], vht=True) for _ in range(count))
    sent = np.hstack([transmit(psdu, mode, short_guard=True) for psdu in psdus])
    return 0.1 * add_noise(rng, [[1, 0.2], [0.3j, 1]] @ np.pad(sent, [(0, 0), (100, 100)]), 38)


def measure(
    config: WifiRxConfig, make: Callable[[WifiRxConfig], Any], rows: list[Complex], rounds: int
) -> str:
    files = [burst_words(config, samples) for samples in rows]

    def decode(words: Words) -> int:
        packets = PacketReader(config).push(make(config).push({"samples": words}))
        return sum(packet.fcs_ok for packet in packets)

    def cpu_seconds() -> float:
        gc.collect()  # a simulator's time counts once it has ended
        return sum(os.times()[:4])

    decode(files[0])
    start = cpu_seconds()
    good = sum(map(decode, files * rounds)) // rounds
    speed = rounds * sum(map(len, files)) / (cpu_seconds() - start)
    return f"{speed / 1e6:.3f} MS/s, {good} good packets"


if __name__ == "__main__":
    one = [samples for samples, _ in recordings(Path(sys.argv[1]))]
    two = [np.outer([1, 0.6 + 0.5j], samples) for samples in one]
    print("fixed:", measure(CONFIG, ENTRY.model, one, 10), flush=True)
    print("fixed, two antennas:", measure(TWO_ANTENNAS, ENTRY.model, two, 5), flush=True)
    print("fixed, 173 Mb/s:", measure(TWO_ANTENNAS, ENTRY.model, [densest_packets()], 10))
    design = ENTRY.design(CONFIG)
    print("rtl:", measure(CONFIG, lambda _: Harness(design), one, 1))

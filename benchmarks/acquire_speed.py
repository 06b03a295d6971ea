"""Speed and memory of the fixed `acquire`: python benchmarks/acquire_speed.py [MEGABYTES...]

Each size is a capture of 16-bit 802.11a traffic at 20 dB, busy 80% of the time. `estimate` reads it
in a fresh process. Times are CPU time, so that other work on the machine matters less.
"""

import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import ofdmsync
from ofdmsync.captures import open_capture
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.waveform import random_bursts

CONFIG = AcquireConfig()
PORT = CONFIG.port("samples")
BURSTS, SYMBOLS, PITCH = 100, 21, 2500
CHUNK = 1 << 16


def traffic() -> Words:
    """One million bytes of it, as words."""
    rng = np.random.default_rng(1)
    bursts = random_bursts(CONFIG.link, rng, BURSTS, SYMBOLS).samples
    spaced = np.pad(bursts, ((0, 0), (PITCH - bursts.shape[-1], 0)))
    turned = shift_carrier(spaced, rng.uniform(-1, 1, BURSTS), CONFIG.link.fft_size)
    return PORT.words(**PORT.complex_codes(0.1 * add_noise(rng, turned, 20)))


def model_speed(words: Words, rounds: int = 80) -> float:
    """MS/s of the model alone, with its bursts."""
    model, chunks = AcquireModel(CONFIG), np.split(words, range(CHUNK, len(words), CHUNK))
    model.push({"samples": words})
    start = time.process_time()
    for chunk in chunks * rounds:
        model.push({"samples": chunk})
    return rounds * len(words) / (time.process_time() - start) / 1e6


def measure(path: Path) -> str:
    """A first, short run loads the catalog and the compiled loops, and is not timed."""
    options = {"format": "ci16_le", "rate": CONFIG.link.sample_rate}
    ofdmsync.estimate("acquire", open_capture(path, count=BURSTS * PITCH, **options))
    capture, start = open_capture(path, **options), time.process_time()
    found = len(ofdmsync.estimate("acquire", capture).estimates)
    speed = capture.length / (time.process_time() - start) / 1e6
    peak_kb = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return f"{speed:.1f} MS/s, peak {peak_kb / 1000:.0f} MB, {found} of {capture.length // PITCH}"


def main(sizes: list[int]) -> None:
    words = traffic()
    print(f"model alone: {model_speed(words):.1f} MS/s")
    megabyte = np.stack([words["i"], words["q"]], axis=-1).astype("<i2").tobytes()
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "traffic.dat")
            with path.open("wb") as file:
                file.writelines(megabyte for _ in range(size))
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                print(f"estimate on {size} MB: {fresh.submit(measure, path).result()} bursts")


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [100, 1000])

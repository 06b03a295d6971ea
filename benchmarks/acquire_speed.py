"""Speed and memory of the fixed `acquire`: python benchmarks/acquire_speed.py [MEGABYTES...]

Each size is a capture of 16-bit 802.11a traffic at 20 dB, busy 80% of the time. `estimate` reads it
in a fresh process. Times are CPU time, so that other work on the machine matters less.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ofdmsync
from ofdmsync.captures import open_capture
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.fixed.sync.acquire import AcquireModel
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.waveform import random_bursts

CONFIG = AcquireConfig()
PORT = CONFIG.port("samples")
BURSTS, SYMBOLS, PITCH = 100, 21, 2500
CHUNK = 1 << 16


def traffic() -> np.ndarray:
    """One million bytes of it, as words."""
    rng = np.random.default_rng(1)
    bursts = random_bursts(CONFIG.link, rng, BURSTS, SYMBOLS).samples
    spaced = np.pad(bursts, ((0, 0), (PITCH - bursts.shape[-1], 0)))
    turned = shift_carrier(spaced, rng.uniform(-1, 1, BURSTS), CONFIG.link.fft_size)
    return PORT.words(**PORT.complex_codes(0.1 * add_noise(rng, turned, 20)))


def model_speed(words: np.ndarray, config: AcquireConfig, rounds: int = 80) -> float:
    """MS/s of the model alone, with its bursts."""
    model, chunks = AcquireModel(config), np.split(words, range(CHUNK, len(words), CHUNK))
    model.push({"samples": words})
    start = time.process_time()
    for chunk in chunks * rounds:
        model.push({"samples": chunk})
    return rounds * len(words) / (time.process_time() - start) / 1e6


def measure(path: str) -> None:
    capture = open_capture(path, format="ci16_le", rate=CONFIG.link.sample_rate)
    AcquireModel(CONFIG).push({"samples": traffic()})
    start = time.process_time()
    found = len(ofdmsync.estimate("acquire", capture).estimates)
    speed = capture.length / (time.process_time() - start) / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(json.dumps({"found": found, "speed": speed, "peak": peak}))


def main(sizes: list[int]) -> None:
    words = traffic()
    print(f"model alone: {model_speed(words, CONFIG):.1f} MS/s")
    megabyte = np.stack([words["i"], words["q"]], axis=-1).astype("<i2").tobytes()
    for size in sizes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "traffic.dat")
            with path.open("wb") as file:
                file.writelines(megabyte for _ in range(size))
            command = [sys.executable, __file__, "--measure", str(path)]
            told = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        print(
            f"estimate on {size} MB: {told['speed']:.1f} MS/s, {told['peak']:.0f} MB of memory, "
            f"{told['found']} of {size * BURSTS} bursts"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        measure(sys.argv[2])
    else:
        main([int(size) for size in sys.argv[1:]] or [100, 1000])

"""The error of `cfo-prefix` over whole recordings of a simulated LTE cell, in Hz.

Run from the repository's root: python -m benchmarks.prefix_streams [rate] [trials]
"""

import sys

import numpy as np

from ofdmsync_golden.standards.presets import preset
from tests.cellular import ROUGH, Air, error_hz, record, run_core

CASES = {
    "white noise, 20 dB": {},
    "white noise, 0 dB": {"snr_db": 0},
    "reference signals only": {"load": 0},
    "DC at +20 dB, 8 bits": {"dc_db": 20, "bits": 8, "level_db": -8},
    "DC at +15 dB, settling": {"dc_db": 15, "dc_settling_ms": 5},
    "rms of 2 codes": {"level_db": -84},
    "spur at -20 dB": {"spurs_db": (-20,)},
    "spur at 0 dB": {"spurs_db": (0,)},
    "5 µs of multipath": {"urban": True},
    "neighbour at -3 dB": {"neighbours_db": (-3,)},
    "100 ppm": {"ppm": 100},
    "rough": ROUGH,
}


def main(rate: float = 1.92e6, trials: float = 30) -> None:
    link, rng = preset("lte", rate), np.random.default_rng(0)
    print("| Recording | 1 ms: median | worst | silent | 10 ms: median | worst | silent |")
    print("|---" * 7 + "|")
    for name, case in CASES.items():
        cells = []
        for ms in (1, 10):
            errors = []
            for cfo_hz in rng.uniform(-7000, 7000, int(trials)):
                samples, _ = record(rng, link, cfo_hz, Air(ms=ms, **case))
                if (cfo := run_core(link, samples)[0]) is not None:
                    errors.append(abs(error_hz(link, cfo, cfo_hz)))
            cells += [
                f"{np.median(errors):.0f}",
                f"{max(errors):.0f}",
                f"{trials - len(errors):.0f}",
            ]
        print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

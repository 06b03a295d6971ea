"""Packets that the fixed `wifi-rx` and the two float receivers lose on ordinary air, as a table.

Each row sends the same packets of the scenario `wifi-packets` to all three. A row is marked if the
core loses more than least squares does by over two standard deviations.
"""

import argparse

import numpy as np

from benchmarks.error_curves import fixed
from ofdmsync.catalog.wifi_rx import WIFI_RX
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario

FASTEST = {"ht": True, "mcs": 7}
CASES = {
    "White noise, MCS 7": (21, FASTEST),
    "50 ns, MCS 7": (35, FASTEST | {"spread_ns": 50}),
    "150 ns, 36 Mb/s": (25, {"mcs": 5, "spread_ns": 150}),
    "250 ns, 12 Mb/s": (15, {"mcs": 2, "spread_ns": 250}),
    "2 antennas 6 dB apart, MCS 7": (35, FASTEST | {"antennas": 2}),
    "4 equal antennas, MCS 4": (35, {"ht": True, "antennas": 4, "antenna_db": 0}),
    "Leak at -15 dBc and 100 kHz, MCS 7": (25, FASTEST | {"leak_db": -15, "ppm": 17}),
    "AGC step of 20 dB, 54 Mb/s": (25, {"mcs": 7, "agc_db": 20, "level_db": -32}),
    "Doppler 0.4%, 50 ns, 24 Mb/s": (25, {"doppler": 0.004, "spread_ns": 50}),
}
"""The SNR in dB, and the scenario's parameters."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50)
    trials = parser.parse_args().trials
    print(f"| Lost, of {trials} | SNR, dB | `wifi-rx` | Least squares | Textbook |\n{'|---' * 5}|")
    for seed, (title, (snr_db, parameters)) in enumerate(CASES.items()):
        scenario = WifiPacketScenario(**parameters)
        drawn = scenario.draw(np.random.default_rng(seed), snr_db, trials)
        methods, error = scenario.methods(), scenario.scores()["packet-errors"].error
        core, plain, textbook = (
            error(receive(drawn.observed)["psdu"], drawn)
            for receive in (
                fixed(WIFI_RX, WIFI_RX.reference, scenario),
                methods["wifi-least-squares"],
                methods["wifi-textbook"],
            )
        )
        mark = "**" if (core - plain).sum() > 2 * np.sqrt(np.sum(core != plain)) else ""
        cells = title, snr_db, f"{mark}{core.sum():g}{mark}", int(plain.sum()), int(textbook.sum())
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()

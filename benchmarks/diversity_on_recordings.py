"""What a second antenna gains on real 802.11 packets, in the fixed `wifi-rx`, as a table.

Each good packet of the recordings is cut out and put on one antenna, and on two at a random phase,
in independent white noise. Its threshold is the SNR on each antenna at which it begins to decode:
the highest of a sweep, less a step for every SNR at which it does. Theory gives 3 dB.
"""

import argparse
import os
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.wifi_speed import CONFIG, ENTRY, recordings
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_golden.floating.wifi.packet import PacketReader
from ofdmsync_golden.link.impairments import add_noise

LEVEL, MARGIN = 0.05, 200
LOWEST_DB, HIGHEST_DB = -6, 34


class Recorded(NamedTuple):
    samples: Complex
    """Of unit power within the packet, without DC."""
    rate_mbps: float
    sha256: str


def good_packets(folder: Path) -> list[Recorded]:
    """Those with a right FCS and a whole short training field."""
    found = []
    for samples, labels in recordings(folder):
        for label in (x for x in labels if x["fcs_ok"] and x.get("stf_samples", 160) == 160):
            own = samples[label["start"] : label["end"]]
            levelled = np.pad((own - own.mean()) / own.std(), MARGIN)
            found.append(Recorded(levelled, label["rate_mbps"], label["psdu_sha256"]))
    return found


def thresholds_db(packets: list[Recorded], antennas: int, step_db: float, seed: int = 0) -> Real:
    """Of each packet. One that never decodes has `HIGHEST_DB`."""
    config, rng = CONFIG.updated({"receive_antennas": antennas}), np.random.default_rng(seed)
    thresholds = np.full(len(packets), float(HIGHEST_DB))
    for snr_db in np.arange(LOWEST_DB + step_db / 2, HIGHEST_DB, step_db):
        turns = np.exp(2j * np.pi * rng.random((len(packets), antennas, 1)))
        received = (
            add_noise(rng, x * p.samples, snr_db) for x, p in zip(turns, packets, strict=True)
        )
        outputs = ENTRY.model(config).push(burst_vectors(config, *(LEVEL * x for x in received)))
        decoded = iter(PacketReader(config).push(outputs))
        for n, results in enumerate(split_bursts(outputs["result"])[0]):
            hashes = [sha256(next(decoded).psdu).hexdigest() for _ in results[:-1]]
            thresholds[n] -= step_db * (packets[n].sha256 in hashes)
    return thresholds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default=os.environ.get("OFDMSYNC_RECORDINGS"))
    parser.add_argument("--step", type=float, default=1.0, help="of the SNR, in dB")
    arguments = parser.parse_args()
    if not arguments.folder:
        parser.error("give the folder of the recordings, or set OFDMSYNC_RECORDINGS")
    packets = good_packets(Path(arguments.folder))
    one, two = (thresholds_db(packets, antennas, arguments.step) for antennas in (1, 2))
    rates = np.array([packet.rate_mbps for packet in packets])
    rows = {f"{rate:g}": rates == rate for rate in np.unique(rates)} | {"All": rates > 0}
    print(f"| Mb/s | Packets | One antenna, dB | Two, dB | Gain, dB |\n{'|---' * 5}|")
    for name, chosen in rows.items():
        means = (f"{each[chosen].mean():.1f}" for each in (one, two, one - two))
        print(f"| {name} | {chosen.sum()} |", " | ".join(means), "|")


if __name__ == "__main__":
    main()

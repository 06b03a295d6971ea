"""The SNR at which each mode of a link loses 10% of its packets: `modem-rx` and the ideal receiver.

Every mode that a frame can list is sent, or those named. Uncoded ones meet a channel with a steady
first path, since a deep fade on any carrier loses their packet; coded ones meet Rayleigh paths too.
"""

import argparse

import numpy as np

from benchmarks.error_curves import BATCH, crossing_db, curve, fixed
from ofdmsync import Link, catalog, load_link
from ofdmsync_golden.link.convolutional import PUNCTURING
from ofdmsync_golden.link.modulation import SQUARE_MODULATIONS
from ofdmsync_golden.scenarios.modem_packets import ModemPacketScenario

ENTRY = catalog.find("modem-rx")
MODES = [
    name + rate for name in SQUARE_MODULATIONS for rate in (*(f":{x}" for x in PUNCTURING), "")
]
CHANNELS = {"Steady first path": 10.0, "Rayleigh": None}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("link")
    parser.add_argument("modes", nargs="*", default=MODES)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--length", type=int, default=500)
    parser.add_argument("--channel", choices=list(CHANNELS), action="append")
    arguments = parser.parse_args()
    link = Link.from_dict(load_link(arguments.link).to_dict() | {"frame": {"modes": MODES}})
    config = ENTRY.reference.updated({"link": link})
    print("| Channel | Mode | Ideal, dB | Fixed, dB | Loss, dB |\n|---|---|---|---|---|")
    for title in arguments.channel or CHANNELS:
        for mode in (each for each in arguments.modes if ":" in each or CHANNELS[title]):
            chosen = {"link": link, "mode": mode, "length": arguments.length}
            scenario = ModemPacketScenario(**chosen, direct_db=CHANNELS[title])
            rng = np.random.default_rng(MODES.index(mode))
            batches = [scenario.noiseless(rng, BATCH) for _ in range(arguments.trials // BATCH)]
            start = scenario.default_snr_db[0]
            ideal = curve(scenario, scenario.methods()["modem-ideal"], batches, start, 1, floor=0.1)
            best = crossing_db(ideal, arguments.trials)
            start = np.floor(np.nan_to_num(best, nan=start))
            ours = curve(scenario, fixed(ENTRY, config, scenario), batches, start, 1, floor=0.1)
            found = crossing_db(ours, arguments.trials)
            print(
                f"| {title} | {mode} | {best:.1f} | {found:.1f} | {found - best:.1f} |", flush=True
            )


if __name__ == "__main__":
    main()

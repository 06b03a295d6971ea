"""The SNR at which `wifi-rx` on two antennas loses 10% of its packets, and the ideal receiver's.

The ideal one is MMSE, and is told the channel, the timing and both offsets. Both get the same
packets of the scenario `wifi-packets` in the same noise, through independent Rayleigh paths. Only
the SNRs on either side of 10% are run in full.
"""

import argparse
from collections.abc import Callable
from functools import cache

import numpy as np

from benchmarks.error_curves import BATCH, TARGET, crossing_db, fixed
from ofdmsync import catalog
from ofdmsync_golden.config.wifi.receiver import WifiRxConfig
from ofdmsync_golden.scenarios.base import Arrays, Trials
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario

ENTRY = catalog.find("wifi-rx")
CASES = {
    "mcs8": (7, {"mcs": 8}),
    "mcs11": (17, {"mcs": 11}),
    "mcs15": (30, {"mcs": 15}),
    "mcs3-stbc": (7, {"mcs": 3, "stbc": True}),
    "mcs3-stbc-1rx": (11, {"mcs": 3, "stbc": True, "receive_antennas": 1}),
    "vht-mcs8": (22, {"mcs": 8, "vht": True}),
    "vht-mcs8-2ss": (32, {"mcs": 8, "vht": True, "streams": 2}),
}
"""The SNR in dB at which each search begins, and the scenario's parameters."""
MOST_STEPS = 15


def threshold_db(
    scenario: WifiPacketScenario,
    receive: Callable[[Arrays], Arrays],
    batches: list[Trials],
    snr_db: int,
) -> float:
    """In steps of 1 dB from `snr_db`. A packet's noise differs between SNRs only in its level."""
    lost = scenario.scores()["packet-errors"].error

    @cache
    def rate(snr_db: int) -> float:
        noisy = (
            scenario.in_noise(np.random.default_rng(n), x, snr_db) for n, x in enumerate(batches)
        )
        return float(np.mean([lost(receive(x.observed)["psdu"], x) for x in noisy]))

    step = 1 if rate(snr_db) > TARGET else -1
    for near in range(snr_db, snr_db + step * MOST_STEPS, step):
        low, high = sorted((near, near + step))
        if rate(low) > TARGET >= rate(high):
            return crossing_db({low: rate(low), high: rate(high)}, BATCH * len(batches))
    return np.nan


def settings(pairs: list[str]) -> dict[str, str]:
    return dict(pair.split("=", 1) for pair in pairs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}")
    parser.add_argument("--trials", type=int, default=400, help=f"packets, in {BATCH}s")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--scenario", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--float", action="store_true", help="the textbook receiver, not fixed")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}: give some of {', '.join(CASES)}")
    form = "Textbook" if arguments.float else "Fixed"
    print(f"| Mode | Antennas | Ideal, dB | {form}, dB | Loss, dB |\n{'|---' * 5}|")
    for name in arguments.cases or CASES:
        first_db, chosen = CASES[name]
        scenario = WifiPacketScenario(**{"receive_antennas": 2, "spread_ns": 50} | chosen)
        scenario = scenario.updated(settings(arguments.scenario))
        antennas, methods = scenario.receive_antennas, scenario.methods()
        config = WifiRxConfig(
            **WifiRxConfig.every_format(antennas) | {"receive_antennas": antennas}
        )
        config = config.updated(settings(arguments.set))
        receive = methods["wifi-textbook"] if arguments.float else fixed(ENTRY, config, scenario)
        rng = np.random.default_rng([arguments.seed, list(CASES).index(name)])
        batches = [scenario.noiseless(rng, BATCH) for _ in range(-(-arguments.trials // BATCH))]
        best = threshold_db(scenario, methods["wifi-ideal"], batches, first_db)
        found = threshold_db(scenario, receive, batches, int(np.nan_to_num(best, nan=first_db)) + 1)
        cells = scenario.mode.name(), antennas, f"{best:.1f}", f"{found:.1f}", f"{found - best:.1f}"
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()

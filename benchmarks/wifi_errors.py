"""Packet error curves of the fixed `wifi-rx` and of the ideal receiver, as a plot and a table.

Each curve sends the same 1,000-byte packets of the scenario `wifi-packets`, in new noise at each
SNR. It rises from the first SNR at which one packet in 20 passes to that at which 2% fail.
"""

import argparse
from collections.abc import Callable
from itertools import count

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ofdmsync import catalog
from ofdmsync_golden.scenarios.base import Arrays, Trials
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario

ENTRY = catalog.find("wifi-rx")
MODES = [{"mcs": mcs} for mcs in range(8)]
MODES += [{"mcs": mcs, "ht": True} for mcs in (0, 1, 3, 5)]
MODES += [{"mcs": 7, "ht": True, "short_guard": True}]
CHANNELS = {"White noise": (0, 0.5), "50 ns multipath": (50, 1.0)}
"""The delay spread, and the step of the SNR."""
BATCH, TARGET, FLOOR = 20, 0.1, 0.02


def fixed(scenario: WifiPacketScenario) -> Callable[[Arrays], Arrays]:
    config, comparison = ENTRY.reference, ENTRY.comparison

    def receive(observed: Arrays) -> Arrays:
        outputs = ENTRY.model(config).push(comparison.feed(config, scenario, observed))
        return comparison.read(config, scenario, observed, outputs)

    return receive


def curve(
    scenario: WifiPacketScenario,
    receive: Callable[[Arrays], Arrays],
    batches: list[Trials],
    first_db: float,
    step_db: float,
) -> dict[float, float]:
    lost = scenario.scores()["packet-errors"].error

    def errors(snr_db: float, batch: int) -> float:
        rng = np.random.default_rng([batch, round(10 * snr_db) + 1000])
        trials = scenario.in_noise(rng, batches[batch], snr_db)
        return float(np.mean(lost(receive(trials.observed)["psdu"], trials)))

    rates: dict[float, float] = {}
    for snr_db in count(first_db, step_db):
        first = errors(snr_db, 0)
        if rates or first < 1:
            rest = (errors(snr_db, batch) for batch in range(1, len(batches)))
            rates[snr_db] = (first + sum(rest)) / len(batches)
        if rates.get(snr_db, 1) <= FLOOR or snr_db > first_db + 16:
            break
    return rates


def crossing_db(rates: dict[float, float], trials: int) -> float:
    """Where the curve, straight between its points on a log scale, last falls through `TARGET`."""
    snrs, logs = list(rates), np.log(np.maximum(list(rates.values()), 0.5 / trials))
    above = np.flatnonzero(logs > np.log(TARGET))
    if not len(above) or above[-1] == len(snrs) - 1:
        return np.nan
    return float(np.interp(-np.log(TARGET), -logs[above[-1] :][:2], snrs[above[-1] :][:2]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", nargs="?", default="wifi-errors.png")
    parser.add_argument("--trials", type=int, default=200)
    arguments = parser.parse_args()
    figure = Figure(figsize=(10, 8), dpi=80, layout="constrained")
    print("| Channel | Mb/s | Ideal, dB | Fixed, dB | Loss, dB |\n|---|---|---|---|---|")
    for axes, (title, (spread, step)) in zip(figure.subplots(2), CHANNELS.items(), strict=True):
        for n, mode in enumerate(MODES):
            scenario, rng = WifiPacketScenario(**mode, spread_ns=spread), np.random.default_rng(n)
            batches = [scenario.noiseless(rng, BATCH) for _ in range(arguments.trials // BATCH)]
            bits = scenario.mode.data_bits / scenario.mode.carriers
            capacity_db = round(10 * np.log10(2**bits - 1))
            ideal = curve(scenario, scenario.methods()["wifi-ideal"], batches, capacity_db, step)
            ours = curve(scenario, fixed(scenario), batches, min(ideal), step)
            colour = colormaps["tab20"](n)
            label = f"{scenario.mode.rate_mbps(scenario.short_guard):g}"
            axes.semilogy(list(ideal), list(ideal.values()), "--", color=colour)
            axes.semilogy(list(ours), list(ours.values()), "o-", color=colour, ms=3, label=label)
            best, found = (crossing_db(each, arguments.trials) for each in (ideal, ours))
            print(
                f"| {title} | {label} | {best:.1f} | {found:.1f} | {found - best:.1f} |", flush=True
            )
        axes.set(title=f"{title}: fixed (solid) and ideal (dashed)", ylim=(0.01, 1))
        axes.set(xlabel="SNR, dB", ylabel="packet error rate")
        axes.grid()
        axes.legend(title="Mb/s", loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(arguments.output)


if __name__ == "__main__":
    main()

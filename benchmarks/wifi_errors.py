"""Packet error curves of the fixed `wifi-rx` and of the ideal receiver, as a plot and a table.

Each curve sends the same 1,000-byte packets of the scenario `wifi-packets`, in new noise at each
SNR. It rises from the first SNR at which one packet in 20 passes to that at which 2% fail.
"""

import argparse

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from benchmarks.error_curves import BATCH, crossing_db, curve, fixed
from ofdmsync import catalog
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario

ENTRY = catalog.find("wifi-rx")
MODES = [{"mcs": mcs} for mcs in range(8)]
MODES += [{"mcs": mcs, "ht": True} for mcs in (0, 1, 3, 5)]
MODES += [{"mcs": 7, "ht": True, "short_guard": True}]
CHANNELS = {"White noise": (0, 0.5), "50 ns multipath": (50, 1.0)}
"""The delay spread, and the step of the SNR."""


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
            ours = curve(
                scenario, fixed(ENTRY, ENTRY.reference, scenario), batches, min(ideal), step
            )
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

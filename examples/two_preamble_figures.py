"""Redraw the figures of Manasseh et al. that sweep more than the SNR, into one PNG file."""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ofdmsync

ML = "two-preamble-ml"
ESTIMATORS = (ML, "carrier-energy", "carrier-correlation", "lag-correlation")
PREAMBLES: dict[str, dict[str, Any]] = {
    "standard": {},
    "phase shift": {"preamble": "phase-shift"},
    "disjoint, optimised": {"preamble": "disjoint", "optimise_power": True},
}
SNR_DB = (5, 10, 15, 20, 25)


def errors_db(names: Sequence[str], trials: int, **options: Any) -> dict[str, list[Any]]:
    points = ofdmsync.compare(*names, trials=trials, **options).points
    return {name: [point.float_db for point in points if point.name == name] for name in names}


def draw_offsets(axes: Axes, trials: int) -> None:
    offsets = np.linspace(-0.5, 0.5, 21)
    runs = [errors_db(ESTIMATORS, trials, snr_db=[10], scenario={"cfo": cfo}) for cfo in offsets]
    for name in ESTIMATORS:
        axes.plot(offsets, [run[name] for run in runs], label=name)
    axes.set(title="Figure 2, at 10 dB", xlabel="offset, spacings", ylabel="CFO MSE, dB")


def draw_preambles(axes: Axes, trials: int) -> None:
    for label, scenario in PREAMBLES.items():
        axes.plot(
            SNR_DB, errors_db([ML], trials, snr_db=SNR_DB, scenario=scenario)[ML], label=label
        )
    axes.set(title="Figure 4", xlabel="SNR, dB", ylabel="CFO MSE, dB")


def draw_bit_errors(axes: Axes, trials: int, figure: int, modulation: str) -> None:
    styles = {ML: "-", "known-offset": "--", "known-channel": ":"}
    links = {"one antenna": PREAMBLES["standard"], "Alamouti": PREAMBLES["disjoint, optimised"]}
    for colour, (label, preamble) in enumerate(links.items()):
        scenario = preamble | {"cfo": 0.5, "modulation": modulation}
        found = errors_db(
            list(styles), trials, snr_db=SNR_DB, scenario=scenario, score="bit-errors"
        )
        for name, style in styles.items():
            rates = 10 ** (np.array(found[name], float) / 10)
            axes.semilogy(SNR_DB, rates, f"C{colour}{style}", label=f"{label}, {name}")
    axes.set(title=f"Figure {figure}, {modulation}", xlabel="SNR, dB", ylabel="bit error rate")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", help="the PNG file to write")
    parser.add_argument("--trials", type=int, default=4000, help="at each point")
    arguments = parser.parse_args()
    figure = Figure(figsize=(10, 7), dpi=64, layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    draw_offsets(panels[0], arguments.trials)
    draw_preambles(panels[1], arguments.trials)
    draw_bit_errors(panels[2], arguments.trials, 5, "16psk")
    draw_bit_errors(panels[3], arguments.trials, 6, "64psk")
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(arguments.output)


if __name__ == "__main__":
    main()

"""Plot the channel error against the pilot spacing, for 20 µs of delay and 408 Hz of Doppler."""

import argparse

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ofdmsync

SIZE, CARRIER_HZ, SYMBOL_S, DELAY_S, DOPPLER_HZ = 64, 11.16e3, 100e-6, 20e-6, 408
CHANNEL = {
    "profile": "uniform",
    "taps": round(DELAY_S * CARRIER_HZ * SIZE),
    "doppler": DOPPLER_HZ * SYMBOL_S,
}
METHODS = ("mmse-2d", "mmse-separable", "least-squares-linear")


def errors_db(carrier_step: int, symbol_step: int, trials: int) -> list[float | None]:
    comb = {"carriers": list(range(-SIZE // 2, SIZE // 2, carrier_step)), "values": 1}
    link = ofdmsync.Link.from_dict(
        {
            "fft_size": SIZE,
            "prefix": SIZE // 8,
            "carriers": list(range(-SIZE // 2, SIZE // 2)),
            "sample_rate": SIZE * CARRIER_HZ,
            "pilots": [comb | {"sequence": [1] + [0] * (symbol_step - 1)}],
        }
    )
    # The longest block that ends on a pilot symbol.
    scenario = CHANNEL | {"symbols": 63 // symbol_step * symbol_step + 1}
    result = ofdmsync.compare(*METHODS, link=link, scenario=scenario, snr_db=[30], trials=trials)
    return [point.float_db for point in result.points]


def draw(axes: Axes, errors: dict[int, list[float | None]], limit: float, label: str) -> None:
    for method, column in zip(METHODS, zip(*errors.values(), strict=True), strict=True):
        axes.plot(list(errors), column, "o-", label=method)
    axes.axvline(limit, color="black", linestyle="--", label=f"the rule: {limit:.2f}")
    axes.set(xlabel=label, ylabel="channel MSE at 30 dB SNR, dB")
    axes.grid()
    axes.legend()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", nargs="?", default="pilot-spacing.png")
    parser.add_argument("--trials", type=int, default=50)
    arguments = parser.parse_args()
    figure = Figure(figsize=(10, 4), dpi=80, layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    by_carriers = {step: errors_db(step, 4, arguments.trials) for step in range(2, 8)}
    by_symbols = {step: errors_db(2, step, arguments.trials) for step in (3, 5, 8, 10, 12, 13, 15)}
    draw(left, by_carriers, 1 / (DELAY_S * CARRIER_HZ), "carriers between pilots")
    draw(right, by_symbols, 1 / (2 * DOPPLER_HZ * SYMBOL_S), "symbols between pilots")
    figure.savefig(arguments.output)


if __name__ == "__main__":
    main()

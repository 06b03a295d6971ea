"""Manasseh's bit errors, from `ofdm-tx` to `ofdm-rx` in RTL, beside the float receiver's.

Two symbols of uncoded PSK follow the two preambles, through 8 Rayleigh taps to one antenna, at
20 dB and half a spacing off. The float receiver is told the timing and the channel's length. The
core finds each burst in noise by itself, and the bursts that it misses are counted apart.
"""

import argparse
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ofdmsync import catalog
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync.cores import OfdmRxConfig, OfdmTxConfig
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_golden.link import multipath
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.modulation import bit_errors, bits_per_symbol, constellation, decide
from ofdmsync_golden.scenarios.two_preamble import TwoPreambleScenario
from ofdmsync_sim.harness import Harness

SNR_DB = 20
LINKS = {
    "One antenna": {},
    "Alamouti, optimised": {"preamble": "disjoint", "optimise_power": True},
    "Alamouti, disjoint": {"preamble": "disjoint"},
    "Alamouti, phase shift": {"preamble": "phase-shift"},
}
_LEVEL = 0.1
_SILENCE = 320


class Errors(NamedTuple):
    bit_error_rate: float
    """In the bursts that were found."""
    lost: int


def experiment(name: str, order: int) -> TwoPreambleScenario:
    return TwoPreambleScenario(**LINKS[name], modulation=f"{order}psk", cfo=0.5, step=1 / 32)


def float_errors(scenario: TwoPreambleScenario, bursts: int) -> float:
    trials = scenario.draw(np.random.default_rng(0), SNR_DB, bursts)
    labels = scenario.methods()["two-preamble-ml"](trials.observed)["labels"]
    return bit_errors(labels, trials.truth["labels"]).mean() / bits_per_symbol(scenario.modulation)


def core_errors(
    scenario: TwoPreambleScenario, bursts: int, engine: str = "rtl", **changes
) -> Errors:
    link, modulation, rng = scenario.sent_link, scenario.modulation, np.random.default_rng(0)
    link = replace(link, spatial="alamouti" if link.antennas > 1 else None)
    shared = {"link": link, "symbols": scenario.data_symbols}
    tx, rx = OfdmTxConfig(**shared), OfdmRxConfig(**shared, **changes)
    labels = rng.integers(2 ** bits_per_symbol(modulation), size=(bursts, tx.most_carriers))

    words = _run("ofdm-tx", tx, constellation(modulation)[labels], engine)["samples"]
    sent = tx.modulator.samples(words).reshape(link.antennas, bursts, -1) / tx.modulator.rms
    sent = np.pad(sent.swapaxes(0, 1), [(0, 0), (0, 0), (_SILENCE, _SILENCE)])
    profile = multipath.exponential_profile(scenario.taps, scenario.decay)
    taps = multipath.rayleigh_taps(rng, profile, (bursts, link.antennas))
    faded = multipath.apply_channel(sent, taps).sum(axis=1)
    received = add_noise(rng, shift_carrier(faded, scenario.cfo, link.fft_size), SNR_DB)

    outputs = _run("ofdm-rx", rx, _LEVEL * received, engine)
    symbols = map(rx.port("carriers").complex_values, split_bursts(outputs["carriers"])[0])
    start, wrong = _SILENCE + link.known_symbol.start, []
    for own, results in zip(labels, split_bursts(outputs["result"])[0], strict=True):
        for result in results:
            found = [next(symbols) for _ in range(link.whole_symbols(result["symbols"]))]
            if len(found) == rx.symbols and abs(result["sample"] - start) <= link.prefix:
                wrong.append(bit_errors(decide(modulation, np.concatenate(found)), own))
    return Errors(np.mean(wrong) / bits_per_symbol(modulation), bursts - len(wrong))


def _run(name, config, rows, engine):
    entry = catalog.find(name)
    core = Harness(entry.design(config)) if engine == "rtl" else entry.model(config)
    return core.push(burst_vectors(config, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=4000)
    parser.add_argument("--engine", choices=["rtl", "fixed"], default="rtl")
    arguments = parser.parse_args()
    print("| Link | PSK | Float | Cores | Bursts lost |\n|---|---|---|---|---|")
    for name in LINKS:
        for order in (16, 64):
            scenario = experiment(name, order)
            ideal = float_errors(scenario, arguments.bursts)
            rate, lost = core_errors(scenario, arguments.bursts, arguments.engine)
            print(f"| {name} | {order} | {ideal:.4f} | {rate:.4f} | {lost} |", flush=True)


if __name__ == "__main__":
    main()

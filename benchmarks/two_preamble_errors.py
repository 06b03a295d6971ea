"""Manasseh's bit errors, from `ofdm-tx` to `ofdm-rx` in RTL, beside the float receiver's.

Two symbols of uncoded PSK follow the two preambles, through 8 Rayleigh taps to one antenna, at
20 dB and half a spacing off. The float receiver is told the timing and the channel's length. The
core finds each burst in noise by itself. Those that it misses are counted apart, and so are false
locks: a timing outside the channel's taps, or an alias of the offset.
"""

import argparse
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ofdmsync import catalog
from ofdmsync.catalog.shared_words import burst_vectors
from ofdmsync.cores import OfdmRxConfig, OfdmTxConfig
from ofdmsync_golden.config.ports import split_bursts
from ofdmsync_golden.design.preambles import disjoint_preamble, optimise_preamble_power
from ofdmsync_golden.link import multipath
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.modulation import bit_errors, bits_per_symbol, constellation, decide
from ofdmsync_golden.scenarios.two_preamble import TwoPreambleScenario
from ofdmsync_golden.standards.presets import preset
from ofdmsync_sim.harness import Harness

SNR_DB = 20
LINKS = {
    "One antenna": {},
    "Alamouti, disjoint": {"preamble": "disjoint"},
    "Alamouti, phase shift": {"preamble": "phase-shift"},
    "Alamouti, optimised for 18 taps": {
        "link": optimise_preamble_power(disjoint_preamble(preset("two-preamble")), 18)
    },
    "Alamouti, optimised for 8 taps": {"preamble": "disjoint", "optimise_power": True},
}
RECEIVER = {"max_cfo": 0.6, "first_tap": -1, "taps": 9, "band": 32, "first_path_db": None}
"""As much as `ofdm-rx` can be told of the experiment."""
_LEVEL = 0.1
_SILENCE = 320


class Errors(NamedTuple):
    bit_error_rate: float
    """In the other bursts."""
    missed: int
    false_locks: int


def experiment(name: str, order: int) -> TwoPreambleScenario:
    return TwoPreambleScenario(**LINKS[name], modulation=f"{order}psk", cfo=0.5, step=1 / 32)


def float_errors(scenario: TwoPreambleScenario, bursts: int) -> float:
    trials = scenario.draw(np.random.default_rng(0), SNR_DB, bursts)
    labels = scenario.methods()["two-preamble-ml"](trials.observed)["labels"]
    return bit_errors(labels, trials.truth["labels"]).mean() / bits_per_symbol(scenario.modulation)


def core_errors(scenario: TwoPreambleScenario, bursts: int, engine: str = "rtl") -> Errors:
    link, modulation, rng = scenario.sent_link, scenario.modulation, np.random.default_rng(0)
    link = replace(link, spatial="alamouti" if link.antennas > 1 else None)
    shared = {"link": link, "symbols": scenario.data_symbols}
    tx, rx = OfdmTxConfig(**shared), OfdmRxConfig(**shared, **RECEIVER)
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
    start, wrong, missed = _SILENCE + link.known_symbol.start, [], 0
    for own, results in zip(labels, split_bursts(outputs["result"])[0], strict=True):
        missed += len(results) == 1
        for result, cfo in zip(results, rx.port("result").values(results, "cfo"), strict=True):
            found = [next(symbols) for _ in range(link.whole_symbols(result["symbols"]))]
            is_timed = -1 <= result["sample"] - start < scenario.taps
            if len(found) == rx.symbols and is_timed and abs(cfo - scenario.cfo) < 0.4:
                wrong.append(bit_errors(decide(modulation, np.concatenate(found)), own))
    rate = np.mean(wrong) / bits_per_symbol(modulation)
    return Errors(rate, missed, bursts - missed - len(wrong))


@cache
def _design(name, config):
    return catalog.find(name).design(config)


def _run(name, config, rows, engine):
    entry = catalog.find(name)
    core = Harness(_design(name, config)) if engine == "rtl" else entry.model(config)
    return core.push(burst_vectors(config, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=4000)
    parser.add_argument("--engine", choices=["rtl", "fixed"], default="rtl")
    arguments = parser.parse_args()
    print("| Link | PSK | Float | Cores | Missed | False locks |\n|---|---|---|---|---|---|")
    for name in LINKS:
        for order in (16, 64):
            scenario = experiment(name, order)
            ideal = float_errors(scenario, arguments.bursts)
            rate, *lost = core_errors(scenario, arguments.bursts, arguments.engine)
            print(
                f"| {name} | {order} | {ideal:.4f} | {rate:.4f} | {lost[0]} | {lost[1]} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

"""Packet error rates against SNR, for the same packets in new noise at each."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from ofdmsync.catalog.entry import Entry
from ofdmsync_golden.config.core import CoreConfig
from ofdmsync_golden.scenarios.base import Arrays, Scenario, Trials
from ofdmsync_golden.scenarios.modem_packets import ModemPacketScenario
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario

BATCH, TARGET = 20, 0.1


def fixed(entry: Entry[Any], config: CoreConfig, scenario: Scenario) -> Callable[[Arrays], Arrays]:
    comparison = entry.comparison

    def receive(observed: Arrays) -> Arrays:
        outputs = entry.model(config).push(comparison.feed(config, scenario, observed))
        return comparison.read(config, scenario, observed, outputs)

    return receive


def curve(
    scenario: WifiPacketScenario | ModemPacketScenario,
    receive: Callable[[Arrays], Arrays],
    batches: list[Trials],
    first_db: float,
    step_db: float,
    floor: float = 0.02,
) -> dict[float, float]:
    """From the first SNR at which one packet of a batch passes to that at which `floor` fail."""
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
        if rates.get(snr_db, 1) <= floor or snr_db > first_db + 20:
            break
    return rates


def crossing_db(rates: dict[float, float], trials: int) -> float:
    """Where the curve, straight between its points on a log scale, last falls through `TARGET`."""
    snrs, logs = list(rates), np.log(np.maximum(list(rates.values()), 0.5 / trials))
    above = np.flatnonzero(logs > np.log(TARGET))
    if not len(above) or above[-1] == len(snrs) - 1:
        return np.nan
    return float(np.interp(-np.log(TARGET), -logs[above[-1] :][:2], snrs[above[-1] :][:2]))

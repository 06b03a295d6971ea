"""`wifi-rx` on what ordinary air does to a packet, against plain least squares."""

from itertools import product

import numpy as np
import pytest

from ofdmsync_golden.link.multipath import apply_channel, frequency_response
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import HT_MODES, LEGACY_MODES
from ofdmsync_golden.standards.wifi.transmitter import transmit
from tests.wifi_support import on_air, receive

FASTEST = {"ht": True, "mcs": 7}
CASES = {
    "two antennas": (35, FASTEST | {"short_guard": True, "antennas": 2}),
    "four antennas": (35, {"ht": True, "antennas": 4, "antenna_db": 0}),
    "deep notches": (35, FASTEST | {"antennas": 2, "antenna_db": -1}),
    "late echo": (35, {"mcs": 7, "echo": 14, "echo_db": -6}),
    "weak late echo": (35, FASTEST | {"echo": 15, "echo_db": -14}),
    "early echo": (35, {"mcs": 7, "echo": -11, "echo_db": -5}),
    "echo in the short guard": (35, FASTEST | {"short_guard": True, "echo": 6, "echo_db": -6}),
    "carrier leak": (25, FASTEST | {"leak_db": -15, "ppm": 17}),
    "carrier leak on a carrier": (25, FASTEST | {"leak_db": -15, "ppm": 54}),
    "gain step": (25, {"mcs": 7, "agc_db": 20, "level_db": -32}),
    "motion": (25, {"mcs": 2, "doppler": 0.004, "length": 600}),
}


def lost(scenario, trials, estimates):
    return scenario.scores()["packet-errors"].error(estimates["psdu"], trials).astype(bool)


def lost_by_core(engine, scenario, trials):
    packets = (receive(engine, row) for row in trials.observed["samples"])
    return lost(scenario, trials, scenario.estimates(packets))


@pytest.mark.parametrize("case", CASES)
def test_every_packet_decodes_in_rtl(case):
    snr_db, parameters = CASES[case]
    scenario = WifiPacketScenario(**{"length": 400} | parameters)
    trials = scenario.draw(np.random.default_rng(1), snr_db, 6)
    assert not lost_by_core("rtl", scenario, trials).any()


@pytest.mark.parametrize(
    ("taps", "snr_db", "gain_db"),
    [
        ([1], 8, 7),
        ([1], 20, 7),
        ([1, 0.5j, -0.25, 0.1], 20, 4),
        ([1, 0.5j, -0.25, 0.1], 35, 2),
        ([1, *[0] * 12, 0.5], 20, 0.5),
        ([1, *[0] * 15, 0.7], 35, -1.5),
    ],
)
def test_the_channel_is_smoothed_as_far_as_it_allows(taps, snr_db, gain_db):
    """Least squares on HT-LTF would leave a carrier's own noise."""
    rng, taps = np.random.default_rng(2), taps / np.linalg.norm(taps)
    sent = apply_channel(np.pad(transmit(random_frame(rng, 20), HT_MODES[0]), (0, 40)), taps)
    packets = receive("fixed", on_air(rng, *[sent] * 60, snr_db=snr_db))
    gains = frequency_response(taps, 64)[list(packets[0].channel_carriers)]
    found = np.array([packet.channel for packet in packets])
    errors = found / (found @ gains.conj() / np.vdot(gains, gains))[:, None] - gains
    assert len(packets) == 60
    assert 10 * np.log10(np.mean(abs(errors) ** 2) * 64 / 56) < -snr_db - gain_db


def test_a_clear_smoothing_bit_asks_for_more_proof():
    """On a channel that the widest filter only just serves, whose gains then stay as measured."""
    taps, kept = np.array([1, *[0] * 14, 0.5]), []
    for smoothing in (0, 1):
        rng = np.random.default_rng(3)
        sent = np.pad(transmit(random_frame(rng, 20), HT_MODES[0], smoothing=smoothing), (0, 40))
        air = on_air(rng, *[apply_channel(sent, taps)] * 40, snr_db=18)
        kept.append(np.array([packet.channel for packet in receive("rtl", air)]))
    differing = np.any(kept[0] != kept[1], axis=1)
    # Unsmoothed gains have more noise from one carrier to the next.
    roughness = [np.mean(abs(np.diff(gains[differing], 8)) ** 2) for gains in kept]
    assert differing.sum() >= 4
    assert roughness[0] > 1.2 * roughness[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "spread_ns"),
    list(product([*LEGACY_MODES[1::3], *HT_MODES[1::3]], [0, 100, 250])),
    ids=str,
)
def test_it_loses_no_more_than_least_squares(mode, spread_ns):
    rng = np.random.default_rng([mode.mcs, spread_ns])
    scenario = WifiPacketScenario(
        mcs=mode.mcs, ht=mode.ht, spread_ns=spread_ns, antennas=int(rng.integers(1, 5)), length=300
    )
    trials = scenario.draw(rng, 8 + 4.5 * mode.data_bits / mode.carriers, 60)
    core = lost_by_core("fixed", scenario, trials)
    plain = lost(scenario, trials, scenario.methods()["wifi-least-squares"](trials.observed))
    # Equal receivers pass all 18 cells 19 times in 20.
    assert core.sum() <= plain.sum() + 2.8 * np.sqrt(np.sum(core != plain))

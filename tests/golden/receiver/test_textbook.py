"""The textbook and the least-squares receiver, against the ideal one and closed forms."""

from hashlib import sha256

import numpy as np
import pytest
from scipy.special import j0

from ofdmsync import Link, load_link
from ofdmsync_golden.floating.receiver.estimate import find_paths, wiener_gains, window_offset
from ofdmsync_golden.floating.receiver.synchronise import synchronise
from ofdmsync_golden.floating.receiver.textbook import LEAST_SQUARES, TEXTBOOK
from ofdmsync_golden.floating.wifi.receiver import textbook_packets
from ofdmsync_golden.link.doppler import MovingChannel
from ofdmsync_golden.link.fading import tap_responses
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.modulation import constellation, soft_bits
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.scenarios.receiver import ReceiverScenario
from ofdmsync_golden.scenarios.wifi_packets import WifiPacketScenario
from ofdmsync_golden.standards.wifi.phy import CARRIERS, LINK
from tests.wifi_support import labelled

HT_CARRIERS = np.array(CARRIERS[1])


def db(power):
    return 10 * np.log10(power)


def mean_errors(scenario, snr_db, count, *methods, score=None):
    trials = scenario.draw(np.random.default_rng(1), snr_db, count)
    chosen = scenario.scores()[score] if score else next(iter(scenario.scores().values()))
    estimates = (scenario.methods()[name](trials.observed)[chosen.estimate] for name in methods)
    return [np.mean(chosen.error(estimate, trials)) for estimate in estimates]


AIR = {
    "still": {},
    "antennas": {"antennas": 3, "antenna_db": -10},
    "leak": {"leak_db": -15, "ppm": 17},
    "gain step": {"agc_db": 20},
    "late echo": {"echo": 13, "echo_db": -6},
    "image": {"image_db": -22, "bursts": 3},
    "motion": {"doppler": 0.004, "symbols": 40, "echo_db": -12},
}


@pytest.mark.parametrize("air", AIR)
def test_the_textbook_receiver_is_near_the_ideal_one_and_beats_least_squares(air):
    scenario = ReceiverScenario(modulation="16qam", **AIR[air])
    methods = "rx-ideal", "rx-textbook", "rx-least-squares"
    ideal, textbook, plain = db(mean_errors(scenario, 25, 4, *methods))
    assert textbook < ideal + (2 if air == "motion" else 1)
    assert textbook < plain - 1


def test_least_squares_adds_the_noise_of_its_two_training_symbols():
    scenario = ReceiverScenario(echo_db=-200, ppm=0)
    ideal, plain = mean_errors(scenario, 25, 10, "rx-ideal", "rx-least-squares")
    # Half of the noise again, and at most an eighth more from the phase of four pilots.
    assert 1.4 < plain / ideal < 1.5 * 1.125 + 0.1


@pytest.mark.parametrize("air", ["antennas", "leak", "gain step", "motion"])
def test_the_ideal_receivers_are_told_all_of_the_air(air):
    changes = {key: value for key, value in AIR[air].items() if key not in ("symbols", "echo_db")}
    scenario = ReceiverScenario(**changes | {"ppm": 0, "echo_db": -12})
    trials, evm = scenario.draw(np.random.default_rng(2), 20, 10), scenario.scores()["evm"]
    error = evm.error(scenario.methods()["rx-ideal"](trials.observed)["carriers"], trials)
    assert db(error.mean() / evm.bound(trials).mean()) == pytest.approx(0, abs=0.4)
    packets = WifiPacketScenario(**changes | {"ppm": 0}, ht=True, short_guard=True, length=100)
    assert db(mean_errors(packets, 60, 3, "wifi-ideal", score="evm")[0]) < -40


def odd_link(size, prefix, edge, preamble):
    return Link.from_dict(
        {"fft_size": size, "prefix": prefix, "carriers": f"-{edge}..-1, 1..{edge}"}
        | {"pilots": {"carriers": [1 - edge, -2, 2, edge - 1], "prbs": 3}}
        | {"preamble": preamble, "sample_rate": 1e7}
    )


@pytest.mark.parametrize(
    "link",
    [
        load_link("gnuradio"),
        load_link("two-preamble"),
        odd_link(64, 56, 26, [{"prbs4": 7, "prefix": 56, "copies": 2}]),
        # A prefix too short for the tails of a fractional delay.
        odd_link(16, 4, 6, [{"prbs4": 7, "prefix": 4, "copies": 2}]),
        # Its data correlates at the repeated field's period, and fills little of the band.
        odd_link(128, 32, 40, [{"prbs4": 3, "prefix": 32, "length": 256}]),
    ],
    ids=str,
)
def test_other_links(link):
    scenario = ReceiverScenario(link=link, modulation="qpsk", echo_db=-6)
    ideal, textbook = db(mean_errors(scenario, 25, 8, "rx-ideal", "rx-textbook"))
    assert textbook < ideal + 1.5


@pytest.mark.parametrize(
    "air",
    [
        {"antennas": 2, "antenna_db": -1, "short_guard": True},
        {"antennas": 4, "antenna_db": 0, "spread_ns": 30},
        {"leak_db": -15, "ppm": 17, "agc_db": 20},
        {"echo": 15},
        {"echo": 13, "echo_db": 6},
    ],
    ids=str,
)
def test_both_decode_the_highest_rate(air):
    scenario = WifiPacketScenario(ht=True, mcs=7, length=200, **air)
    assert mean_errors(scenario, 38, 4, "wifi-textbook", "wifi-least-squares") == [0, 0]


@pytest.mark.parametrize(("echo", "echo_db"), [(16, -6), (5, 6), (-9, -10)])
def test_a_packets_echo_lies_where_it_is_put(echo, echo_db):
    scenario = WifiPacketScenario(echo=echo, echo_db=echo_db, ppm=0, length=100)
    taps = scenario.noiseless(np.random.default_rng(7), 1).observed["taps"][0]
    own, copy = max(-echo, 0), max(echo, 0)
    assert set(np.flatnonzero(taps)) == {own, copy}
    assert db(abs(taps[copy] / taps[own]) ** 2) == pytest.approx(echo_db)
    assert db(mean_errors(scenario, 60, 2, "wifi-ideal", score="evm")[0]) < -55


@pytest.mark.parametrize("cfo", [-1.7, -1, 0, 0.05, 0.32])
def test_the_transmitters_leak_is_told_from_the_receivers_dc(cfo):
    rng, dc = np.random.default_rng(3), 0.5 - 0.3j
    sent = np.pad(random_bursts(LINK, rng, 1, 4).samples[0] + 0.18, 200)
    received = add_noise(rng, shift_carrier(sent, cfo, 64), 40) + dc
    ((found, _, _),) = synchronise(LINK, [received], 1000)
    assert (found.sample, found.cfo) == (200, pytest.approx(cfo, abs=1e-3))
    # What counts is the share of the error that misses the empty carrier.
    assert abs(found.dc - dc) ** 2 * (1 - np.sinc(cfo) ** 2) < 1e-5


@pytest.mark.parametrize("snr_db", [5, 35])
@pytest.mark.parametrize(
    ("delays", "powers", "least_gain_db"),
    [([0.3], [1], 9), ([0, 13], [0.8, 0.2], 3.5), ([0, -8, -4, -12], [0.25] * 4, 3.5)],
)
def test_the_chosen_prior_gains_on_least_squares(delays, powers, least_gain_db, snr_db):
    rng, noise, errors, noises = np.random.default_rng(5), 10 ** (-snr_db / 10), [], []
    for _ in range(15):
        taps = np.sqrt(powers) * np.exp(2j * np.pi * rng.random(len(powers)))
        true = tap_responses(HT_CARRIERS, delays, 64) @ taps
        received = add_noise(rng, true, snr_db)
        gains, found = wiener_gains(received, np.ones(56), HT_CARRIERS, HT_CARRIERS, 64, 16)
        errors.append(np.mean(abs(gains - true) ** 2))
        noises.append(found)
    assert db(noise / np.mean(errors)) > least_gain_db
    assert db(np.mean(noises) / noise) == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    ("delays", "prefix", "offset"), [([0], 16, -4), ([0, -8], 8, -8), ([0, 14], 16, -1)]
)
def test_the_window_lets_in_no_other_symbol(delays, prefix, offset):
    gains = tap_responses(HT_CARRIERS, delays, 64) @ 0.5 ** np.arange(len(delays))
    assert window_offset(*find_paths(gains, HT_CARRIERS, 64, 1e-3), prefix) == offset


def test_a_moving_channel_starts_at_its_taps_and_has_the_jakes_spectrum():
    rng, times = np.random.default_rng(6), np.arange(0, 2000, 100)
    start = complex_noise(rng, (4000, 1, 1))
    channel = MovingChannel.through(rng, start, np.ones(1), 1e-3)
    taps = channel.taps_at(times)[:, 0, :, 0]
    np.testing.assert_allclose(taps[:, 0], start[:, 0, 0], atol=1e-12)
    correlation = np.mean(taps[:, 5:] * taps[:, 5:6].conj(), axis=0)
    np.testing.assert_allclose(correlation, j0(2e-3 * np.pi * times[:-5]), atol=0.06)
    np.testing.assert_allclose(channel.apply(np.ones((4000, 1, 20)), times), taps)


def test_soft_bits_of_qpsk_are_linear_and_those_of_qam_spell_their_points():
    np.testing.assert_allclose(soft_bits("qpsk", 0.3 - 0.5j), np.sqrt(8) * np.array([0.3, -0.5]))
    bits = soft_bits("64qam", constellation("64qam")) > 0
    assert list(bits @ 2 ** np.arange(6)[::-1]) == list(range(64))


@pytest.mark.slow
@pytest.mark.parametrize("stages", [TEXTBOOK, LEAST_SQUARES], ids=["textbook", "plain"])
def test_both_decode_every_real_packet(recordings, stages):
    for _, samples, labels in labelled(recordings):
        packets = textbook_packets([samples], stages)
        whole = (p for p in labels["packets"] if p["fcs_ok"] and p.get("stf_samples", 160) == 160)
        assert {p["psdu_sha256"] for p in whole} <= {sha256(p.psdu).hexdigest() for p in packets}


def test_the_trackers_stay_still_in_a_long_packet_with_paths_beyond_the_guard():
    scenario = WifiPacketScenario(mcs=2, spread_ns=250)
    trials = scenario.draw(np.random.default_rng(3), 15, 6)
    carriers = scenario.methods()["wifi-textbook"](trials.observed)["carriers"]
    errors = abs(carriers - trials.truth["carriers"]) ** 2
    early, late = (np.median(part, axis=(1, 2)) for part in (errors[:, :30], errors[:, -30:]))
    assert np.all(db(late / early) < 0.7)

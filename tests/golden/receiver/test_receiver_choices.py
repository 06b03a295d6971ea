"""The estimators that a config of `ofdm-rx` can choose, its settings, and what it refuses."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest

from ofdmsync import InputError, Link, load_link
from ofdmsync.cores import OfdmRxConfig, fixed_model
from ofdmsync_golden.design.kalman import kalman_gains
from ofdmsync_golden.link.oscillators import WienerPhaseNoise
from tests.receiver_support import GAP, WIDE, WIFI, bursts_of, db, evm_db, impair, receive, send

both_forms = pytest.mark.parametrize("form", ["float", "fixed"])
NARROW = OfdmRxConfig(link=WIFI, max_cfo=None, first_path_db=None)
SLOW = NARROW.updated({"link": replace(WIFI, sample_rate=1e6), "step_deg": 1})
COMBS = [
    {"carriers": "-26..-2 by 4, 2..26 by 4", "prbs": 1, "sequence": [1, 0]},
    {"carriers": "-24..-4 by 4, 4..24 by 4", "prbs": 2, "sequence": [0, 1]},
]
SCATTERED = Link.from_dict(WIFI.to_dict() | {"pilots": COMBS, "sample_rate": 5e6})


@both_forms
def test_scattered_pilots_follow_a_fast_channel_without_decisions(form):
    rng = np.random.default_rng(1)
    samples, (sent,) = send(rng, SCATTERED, 60)
    echo = 0.5 * np.exp(2j * np.pi * np.arange(len(samples)) / (80 * 150)) * np.roll(samples, 4)
    heard, errors = impair(rng, samples + echo, SCATTERED, 30, 0.3, ppm=40), {}
    for channel, memory in (("preamble", 0), ("pilots", 1)):
        changes = {"link": SCATTERED, "symbols": 60, "channel": channel, "memory": memory}
        (burst,) = receive(NARROW.updated(changes), heard, form)
        errors[channel] = evm_db(burst["carriers"], sent)
    assert errors["pilots"] < -25 < -12 < errors["preamble"]


def test_scattered_pilots_are_averaged_on_a_steady_channel():
    rng = np.random.default_rng(2)
    samples, (sent,) = send(rng, SCATTERED, 100)
    config = NARROW.updated({"link": SCATTERED, "symbols": 100, "channel": "pilots"})
    (burst,) = receive(config, impair(rng, samples, SCATTERED, 20, ppm=-40))
    assert evm_db(burst["carriers"], sent) < -20.9 + 0.6


@both_forms
def test_each_phase_noise_core_wins_something_back(form):
    rng = np.random.default_rng(3)
    samples, sent = send(rng, SLOW.link, 8, bursts=12)
    wander = np.exp(1j * WienerPhaseNoise(step_deg=1).draw(rng, samples.shape))
    heard, errors = impair(rng, samples * wander, SLOW.link, 40, 0.2, taps=[1, 0.3]), []
    for changes in (
        {},
        {"phase": "phase-track"},
        {"phase": "phase-track", "channel": "joint-fast"},
    ):
        bursts = receive(SLOW.updated(changes | {"symbols": 8}), heard, form)
        errors.append(evm_db(np.array([burst["carriers"] for burst in bursts]), sent))
    plain, tracked, joint = errors
    # A random walk of variance v a sample leaks v·N/6 of a symbol's power between its carriers.
    leak = db(np.radians(1) ** 2 * 64 / 6)
    assert joint + 2 < tracked < leak < plain


def test_a_length_applies_from_the_next_multiple_of_the_fft_size():
    rng, config = np.random.default_rng(4), NARROW.updated({"symbols": 3, "max_symbols": 6})
    samples, _ = send(rng, WIFI, 8, bursts=5)
    port, period = config.port("samples"), GAP + 320 + 8 * 80
    words = port.bursts(**port.complex_codes(impair(rng, samples, WIFI, 30)))
    blocks = (GAP + 192 + period * np.arange(5)) // 64 * 64
    words["update"][[blocks[1], blocks[2] + 1, blocks[4] - 9]] = 1
    settings = config.port("settings").words(symbols=[5, 0, 7], last=1)
    given = fixed_model(config).push({"samples": words, "settings": settings})
    assert [burst["symbols"] for burst in bursts_of(config, given)] == [3, 5, 5, 0, 6]


def test_a_slot_of_prefixes_is_followed():
    rng, link = np.random.default_rng(5), replace(WIFI, prefixes=(24, 12, 16))
    samples, (sent,) = send(rng, link, 16)
    (burst,) = receive(NARROW.updated({"link": link}), impair(rng, samples, link, 30, 0.4))
    assert evm_db(burst["carriers"], sent) < -29


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"phase": "phase-track"}, r"keep 2\.\d+ MS/s, and wifi has 20: set phase=pilots"),
        ({"clock_mhz": 50}, "takes 3 clocks a sample, so 50 MHz keep 16.7 MS/s"),
        ({"channel": "joint-fast", "period": 1600}, "set channel=preamble"),
        ({"link": load_link("gnuradio"), "phase": "phase-track"}, "set modulation"),
        ({"channel": "pilots"}, "lower taps, or set channel=preamble"),
        ({"link": load_link("lte")}, "has no preamble"),
        ({"advance": 16}, "lower advance"),
        ({"taps": 40}, "set taps to at most 32"),
        ({"max_symbols": 3}, "raise max_symbols"),
    ],
)
def test_an_impossible_choice_is_refused_with_its_cure(changes, message):
    with pytest.raises(InputError, match=message):
        fixed_model(NARROW.updated(changes))


@pytest.mark.parametrize(("rate", "clock_mhz", "pace"), [(30.72e6, 92.16, 3), (56e6, 112, 2)])
def test_the_wide_link_keeps_its_rate(rate, clock_mhz, pace):
    config = OfdmRxConfig(link=replace(WIDE, sample_rate=rate), clock_mhz=clock_mhz)
    assert config.timing.clocks_per_sample == pace


def test_without_a_prior_or_a_walk_the_gains_are_those_of_a_line_through_zero():
    gains, n = kalman_gains(np.ones(()), np.array(1e9), 0, 1, 64), np.arange(1, 65)
    np.testing.assert_allclose(gains[:, 1], n / np.cumsum(n**2), rtol=1e-5)
    np.testing.assert_allclose(gains[:, 0], n * gains[:, 1], rtol=1e-5)


def test_the_tables_are_the_same_on_every_machine():
    c = NARROW.demodulator
    tables = (*c.estimate.filter.codes.values(), c.track.gains, c.polar.polar.logarithms)
    tables = [part for table in tables for part in (table.real, table.imag)]
    digest = hashlib.sha256(b"".join(table.astype("<i8").tobytes() for table in tables))
    assert digest.hexdigest()[:16] == "d4b4e4b1ffd9f615"

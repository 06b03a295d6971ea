"""What `ofdm-rx` gives, against what was sent and against a receiver that is told the truth."""

import numpy as np
import pytest

import ofdmsync
from ofdmsync.cores import OfdmRxConfig
from ofdmsync_golden.link.multipath import frequency_response
from tests.receiver_support import (
    GAP,
    WIDE,
    WIFI,
    assert_gnuradio_decisions_hold,
    db,
    evm_db,
    impair,
    receive,
    send,
)

both_forms = pytest.mark.parametrize("form", ["float", "fixed"])
NARROW = OfdmRxConfig(link=WIFI, max_cfo=None, first_path_db=None)


@pytest.mark.parametrize("trials", [10, pytest.param(200, marks=pytest.mark.slow)])
def test_a_wide_link_comes_within_its_loss_of_the_ideal_receiver(trials):
    """±40 ppm at 5.8 GHz, on carrier and sampling, and a first path 4 dB below the second."""
    points = ofdmsync.compare(
        "ofdm-rx",
        "rx-ideal",
        link=WIDE,
        snr_db=[10, 20, 30],
        trials=trials,
        rtl_trials=0,
        workers=1,
    ).points
    for core, ideal in zip(
        *([p for p in points if p.name == n] for n in ("ofdm-rx", "rx-ideal")), strict=True
    ):
        assert ideal.float_db == pytest.approx(ideal.bound_db, abs=0.1)
        assert core.fixed_gross == core.float_gross == 0
        assert ideal.float_db < core.float_db < core.fixed_db < ideal.float_db + 1.5
        assert core.loss_db < 0.5  # against the textbook receiver, whose methods cost more


def test_the_decisions_on_gnu_radios_own_signal_survive_offsets_an_echo_and_noise(recordings):
    assert_gnuradio_decisions_hold(recordings, "fixed", np.linspace(-5, 5, 17))


@both_forms
def test_each_output_has_its_stated_unit(form):
    rng, taps = np.random.default_rng(1), np.array([1, 0, 0.5j])
    samples, (sent,) = send(rng, WIFI, 16)
    (burst,) = receive(NARROW, impair(rng, samples, WIFI, 35, cfo=0.32, taps=taps), form)
    assert (burst["sample"], burst["symbols"], burst["status"]) == (GAP + 192, 16, 0)
    assert burst["cfo"] == pytest.approx(0.32, abs=0.001)
    assert burst["snr_db"] == pytest.approx(35, abs=2)
    assert burst["level"] == pytest.approx(0.1, rel=0.1)
    assert evm_db(burst["carriers"], sent) < -32

    response = frequency_response(taps, 64)[list(WIFI.carriers)]
    response /= np.sqrt(np.mean(np.abs(response) ** 2))
    turn = np.exp(1j * np.angle(np.vdot(response, burst["channel"])))
    assert evm_db(burst["channel"], response * turn) < -26
    powers = np.abs(response[~np.isin(WIFI.carriers, WIFI.pilot_carriers)]) ** 2
    np.testing.assert_allclose(burst["weights"], np.tile(powers, 16), rtol=0.2)


def test_each_carrier_names_its_place():
    rng = np.random.default_rng(2)
    (burst,) = receive(NARROW, impair(rng, send(rng, WIFI, 16)[0], WIFI, 20))
    symbol, place = np.nonzero(np.fft.fftshift(WIFI.data_mask(16), -1))
    np.testing.assert_array_equal(burst["words"]["symbol"], symbol)
    np.testing.assert_array_equal(burst["words"]["carrier"], place - 32)
    np.testing.assert_array_equal(burst["words"]["last"], place - 32 == 26)


@both_forms
@pytest.mark.parametrize(("cfo", "ppm"), [(0, 90), (0, -90), (0.742, 40), (-0.742, -40)])
def test_the_window_follows_a_sampling_offset_either_way(form, cfo, ppm):
    """Over 1,366 symbols, 90 ppm is ten samples: more than the window has to spare."""
    rng, config = np.random.default_rng(3), NARROW.updated({"symbols": 1366})
    samples, (sent,) = send(rng, WIFI, 1366)
    (burst,) = receive(config, impair(rng, samples, WIFI, 28, cfo, ppm), form)
    assert burst["sfo"] * 1e6 == pytest.approx(ppm, abs=2)
    assert burst["cfo"] == pytest.approx(cfo, abs=0.001)
    assert evm_db(burst["carriers"][-960:], sent[-960:]) < -27.5


def test_the_filtered_loops_beat_each_symbols_own_pilots():
    """Four pilots alone add an eighth to the noise for the phase, and as much for the timing."""
    rng, config = np.random.default_rng(4), NARROW.updated({"symbols": 200, "modulation": "qpsk"})
    link = WIFI.updated({"modulation": "qpsk"})
    samples, sent = send(rng, link, 200, bursts=6)
    found = [burst["carriers"] for burst in receive(config, impair(rng, samples, link, 10, ppm=40))]
    noise = 0.1 * 52 / 64
    assert evm_db(np.array(found), sent) < db(noise * (1 + 1 / 8))


@both_forms
def test_decisions_follow_a_channel_that_changes(form):
    rng = np.random.default_rng(5)
    samples, (sent,) = send(rng, WIFI, 400)
    growing = np.linspace(0, 0.2, len(samples)) * np.roll(samples, 3)
    heard = impair(rng, samples + growing, WIFI, 35)
    errors = {}
    for memory in (0, 16):
        (burst,) = receive(NARROW.updated({"symbols": 400, "memory": memory}), heard, form)
        errors[memory] = evm_db(burst["carriers"][-960:], sent[-960:])
    assert errors[0] == pytest.approx(db(0.2**2), abs=1.5)
    assert errors[16] < -30


@pytest.mark.parametrize("bits", range(6, 17, 2))
def test_any_level_works(bits):
    """A signal whose peaks fill so many bits, against the ADC's own rounding."""
    rng, rms = np.random.default_rng(6), 2.0 ** (bits - 16) / 3
    samples, (sent,) = send(rng, WIFI, 16)
    (burst,) = receive(NARROW, impair(rng, samples, WIFI, 90, cfo=0.4, level=rms))
    rounding = 2.0**-30 / 6 / rms**2
    assert evm_db(burst["carriers"], sent) < max(db(rounding) + 1.5, -45)


def test_a_burst_on_top_cuts_the_first_and_is_received_whole():
    rng = np.random.default_rng(7)
    (first, (sent_first,)), (second, (sent_second,)) = send(rng, WIFI, 16), send(rng, WIFI, 16)
    both = np.pad(0.03 * first, (0, 720)) + np.pad(second, (720, 0))
    cut, whole = receive(NARROW, impair(rng, both, WIFI, 60))
    assert (cut["symbols"], whole["symbols"]) == (7, 16)
    assert evm_db(cut["carriers"][:240], sent_first[:240]) < -25
    assert evm_db(whole["carriers"], sent_second) < -27

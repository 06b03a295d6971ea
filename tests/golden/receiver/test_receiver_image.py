"""The I/Q imbalance that `ofdm-rx` learns from ordinary traffic."""

import numpy as np
import pytest

from ofdmsync.cores import OfdmRxConfig, fixed_model
from ofdmsync_golden.link.oscillators import WienerPhaseNoise
from tests.receiver_support import WIDE, WIFI, db, evm_db, impair, receive, send

both_forms = pytest.mark.parametrize("form", ["float", "fixed"])
CONFIG = OfdmRxConfig(link=WIFI, max_cfo=None, first_path_db=None)
PLAIN = CONFIG.updated({"iq_correction": False})
IMAGE = 10 ** (-25 / 20) * np.exp(2j)


def traffic(seed, snr_db, cfo=0.0, image=IMAGE, bursts=8, link=WIFI):
    rng = np.random.default_rng(seed)
    samples, sent = send(rng, link, 16, bursts)
    heard = impair(rng, samples, link, snr_db, cfo, taps=[1, 0.3j])
    return heard + image * heard.conj(), sent


def images(bursts):
    return np.array([burst["image_i"] + 1j * burst["image_q"] for burst in bursts])


@both_forms
@pytest.mark.parametrize("cfo", [0, 0.1, 0.25, -0.5, -1.3, 1.75])
def test_the_image_goes_at_any_offset(form, cfo):
    """At a quarter of a carrier, the image falls midway between two."""
    heard, sent = traffic(1, 35, cfo)
    bursts = receive(CONFIG, heard, form)
    assert images(bursts)[0] == 0
    assert evm_db(bursts[0]["carriers"], sent[0]) > -26
    assert db(abs(images(bursts)[-1] - IMAGE) ** 2) < -42
    assert evm_db(bursts[-1]["carriers"], sent[-1]) < -33


def test_the_image_goes_twelve_carriers_off_centre():
    heard, _ = traffic(2, 25, -11.8, bursts=4, link=WIDE)
    assert db(abs(images(receive(OfdmRxConfig(link=WIDE), heard))[-1] - IMAGE) ** 2) < -42


@both_forms
def test_the_image_is_found_behind_phase_track_too(form):
    """What that core takes out of a symbol, it takes out of the image the wrong way round."""
    rng = np.random.default_rng(7)
    samples, _ = send(rng, WIFI, 16, bursts=6)
    wander = np.exp(1j * WienerPhaseNoise(step_deg=1.5).draw(rng, samples.shape))
    heard = impair(rng, samples * wander, WIFI, 40, 0.4)
    config = CONFIG.updated({"phase": "phase-track", "step_deg": 1.5, "clock_mhz": 1000})
    errors = np.abs(images(receive(config, heard + IMAGE * heard.conj(), form)) - IMAGE) ** 2
    assert db(errors[3:].max()) < -42


@both_forms
@pytest.mark.parametrize("snr_db", [12, 18, 30])
def test_a_balanced_radio_is_left_alone(form, snr_db):
    heard, _ = traffic(3, snr_db, 0.3, image=0, bursts=30)
    assert not images(receive(CONFIG, heard, form)).any()


def test_weak_bursts_do_not_spoil_what_strong_ones_taught():
    (strong, _), (weak, _) = traffic(4, 40), traffic(5, 15, bursts=20)
    errors = np.abs(images(receive(CONFIG, np.concatenate([strong, weak]))) - IMAGE) ** 2
    assert db(errors[8:].max()) < -44


def test_a_single_burst_is_untouched_and_nothing_survives_the_recording():
    heard, _ = traffic(6, 30, bursts=2)
    learning, plain = receive(CONFIG, heard), receive(PLAIN, heard)
    np.testing.assert_array_equal(learning[0]["carriers"], plain[0]["carriers"])
    assert images(learning)[1] != 0

    port = CONFIG.port("samples")
    twice = fixed_model(CONFIG).push({"samples": port.bursts(**port.complex_codes([heard, heard]))})
    np.testing.assert_array_equal(*np.split(twice["carriers"], 2))

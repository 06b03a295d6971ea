"""`rx` on a user's own link with no preamble."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from ofdmsync import InputError, load_link, rx, save_config
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_golden.link.impairments import add_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.waveform import random_bursts

FILE = Path(__file__).parents[3] / "examples/links/continuous-256.toml"
LINK = load_link(FILE)


@pytest.fixture(scope="module")
def air():
    """Long enough for the core's sampling offset to settle."""
    rng = np.random.default_rng(0)
    sent = random_bursts(LINK, rng, 1, 1500).samples[0, 100:]
    return add_noise(rng, shift_carrier(shift_sampling(sent, -40), -5.3, LINK.fft_size), 25) / 8


@pytest.mark.parametrize(("engine", "loss_db"), [("float", 1), ("fixed", 2.5)])
def test_it_gives_lock_offsets_and_evm(air, engine, loss_db):
    result = rx(air, link=FILE, rate=LINK.sample_rate, engine=engine)
    assert (result.locks_lost, result.modulation, result.warnings) == (0, "16qam", ())
    assert result.symbols > 1450
    assert (result.lock_sample + 100 + LINK.prefix) % LINK.symbol_length < 2 * LINK.prefix
    assert result.cfo_hz == pytest.approx(-5.3 * LINK.spacing, abs=0.003 * LINK.spacing)
    assert result.sfo_ppm == pytest.approx(-40, abs=2)
    noise_db = -25 + 10 * np.log10(193 / 256)
    assert noise_db < result.evm_db < noise_db + loss_db


def test_a_modulation_that_is_not_stated_is_found_and_remarked(air):
    result = rx(air, link=replace(LINK, modulation=None))
    assert result.modulation == "16qam"
    assert "fits best" in result.warnings[-1]


def test_a_wrong_modulation_is_remarked(air):
    result = rx(air, link=replace(LINK, modulation="bpsk"))
    assert "resemble no constellation" in result.warnings[-1]


def test_a_config_brings_its_link(air, tmp_path):
    config = save_config(StreamRxConfig(link=LINK), tmp_path / "core.toml")
    assert rx(air, config=config) == rx(air, link=FILE)
    assert "±2 carriers" in rx(air, config=config, parameters={"max_cfo": 2}).diagnosis[-1]


def test_it_is_found_off_the_centre_of_a_wide_recording(air):
    rate = 3 * LINK.sample_rate
    wide = shift_carrier(resample_poly(air[:100_000], 3, 1), -0.3, 1)
    result = rx(add_noise(np.random.default_rng(0), wide, 45), link=FILE, rate=rate)
    assert result.cfo_hz == pytest.approx(-0.3 * rate - 5.3 * LINK.spacing, abs=0.01 * LINK.spacing)


def test_an_inverted_spectrum_is_diagnosed(air):
    assert "--swap-iq" in rx(air.conj(), link=FILE).diagnosis[-1]


def test_a_link_without_pilots_is_refused(air):
    with pytest.raises(InputError, match=r"add \[\[pilots\]\]"):
        rx(air, link=replace(LINK, pilots=()))

"""The null-carrier estimators, against their definition and the reference figures."""

from pathlib import Path

import numpy as np
import pytest

from ofdmsync.links import load_link
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.null import (
    null_adaptive_cfo,
    null_root_cfo,
    null_search_cfo,
    null_spectrum,
)
from ofdmsync_golden.scenarios.data_symbols import NullCarrierScenario
from ofdmsync_golden.standards.published_links import guard_band_link
from tests.golden.phase_noise.tables import errors, trials_of

EXAMPLE_3 = NullCarrierScenario(link=guard_band_link(32, 20), symbols=4, cfo=3.67, max_cfo=16)
EXAMPLE_4 = NullCarrierScenario()
NO_NOISE = 300


def figures(scenario, method, snr_db, count):
    """The MSE without slips in dB, and the slips in percent."""
    squared = errors(scenario, method, snr_db, count)
    slipped = squared > 0.25
    return 10 * np.log10(squared[~slipped].mean()), 100 * slipped.mean()


def test_the_spectrum_is_the_energy_on_the_nulls_after_derotation():
    samples = trials_of(EXAMPLE_3, 10, 3).observed["samples"]
    windows = samples[:, 37 * np.arange(4)[:, None] + np.arange(32)]
    offsets = np.array([-7.3, 0, 3.67])
    turned = windows[:, None] * np.exp(-2j * np.pi * offsets[:, None, None] * np.arange(32) / 32)
    energy = np.abs(np.fft.fft(turned, norm="ortho")) ** 2
    link = EXAMPLE_3.link
    assert null_spectrum(samples, link, offsets) == pytest.approx(energy[..., 20:].sum((2, 3)))
    chosen = null_spectrum(samples, link, offsets, nulls=[-1, 20])
    assert chosen == pytest.approx(energy[..., [20, 31]].sum((2, 3)))


def test_the_example_link_file_is_that_of_example_3():
    assert load_link(Path(__file__).parents[3] / "examples/links/20-of-32.toml") == EXAMPLE_3.link


@pytest.mark.parametrize(("method", "ceiling"), [("null-search", -80), ("null-roots", -140)])
def test_without_noise_example_3_is_exact(method, ceiling):
    mse, slips = figures(EXAMPLE_3, method, NO_NOISE, 100)
    assert mse < ceiling
    assert slips == 0


@pytest.mark.parametrize(
    ("method", "mse", "slips"), [("null-search", -27.4, 6), ("null-roots", -26.1, 8)]
)
def test_example_3_at_10_db(method, mse, slips):
    found = figures(EXAMPLE_3, method, 10, 400)
    assert found == (pytest.approx(mse, abs=1.5), pytest.approx(slips, abs=4))


@pytest.mark.parametrize(
    ("symbols", "snr_db", "mse", "slips", "margin"),
    [
        (1, 10, -21.2, 13.3, 2),
        pytest.param(1, 20, -31.9, 1.2, 0.7, marks=pytest.mark.slow),
        pytest.param(1, 30, -41.7, 0.1, 0.2, marks=pytest.mark.slow),
        pytest.param(4, 10, -29.1, 5.5, 1.5, marks=pytest.mark.slow),
    ],
)
def test_example_4(symbols, snr_db, mse, slips, margin):
    found = figures(EXAMPLE_4.updated({"symbols": symbols}), "null-search", snr_db, 4000)
    assert found == (pytest.approx(mse, abs=1), pytest.approx(slips, abs=margin))


@pytest.mark.slow
def test_fewer_nulls_are_not_free():
    every, edges = (
        figures(EXAMPLE_4.updated({"nulls": nulls}), "null-search", 10, 4000)
        for nulls in (None, (*range(68, 74), *range(-6, 0)))
    )
    assert 1 < edges[0] - every[0] < 3.5
    assert edges[1] == pytest.approx(18, abs=2.5)


@pytest.mark.slow
@pytest.mark.parametrize(("snr_db", "mse"), [(10, -33.9), (20, -43.3)])
def test_the_adaptive_form_after_60_symbols(snr_db, mse):
    found, _ = figures(EXAMPLE_4.updated({"symbols": 60}), "null-adaptive", snr_db, 1000)
    assert found == pytest.approx(mse, abs=1)


def test_the_adaptive_form_steps_down_the_slope_at_any_level():
    samples, link = trials_of(EXAMPLE_4, 20, 5).observed["samples"], EXAMPLE_4.link
    slope = np.diff(null_spectrum(samples, link, [0.8 - 1e-5, 0.8 + 1e-5]))[:, 0] / 2e-5
    expected = 0.8 - 0.01 * slope / (np.sum(np.abs(samples) ** 2, axis=-1) / 68)
    assert null_adaptive_cfo(1e3 * samples, link, guess=0.8)[:, 0] == pytest.approx(expected)


def test_silence_moves_nothing_and_has_no_root():
    silence = np.zeros(32, complex)
    assert np.isnan(null_root_cfo(silence, EXAMPLE_3.link))
    assert null_adaptive_cfo(silence, EXAMPLE_3.link, guess=0.3).tolist() == [0.3]


@pytest.mark.parametrize(
    ("length", "used", "nulls", "message"),
    [
        (31, 20, None, "31 samples are too few: give at least 32"),
        (32, 32, None, "has no empty carrier"),
        (32, 20, [3], "nulls must be carriers that 20-of-32 leaves empty"),
    ],
)
def test_bad_input_is_refused(length, used, nulls, message):
    with pytest.raises(InputError, match=message):
        null_search_cfo(np.ones(length, complex), guard_band_link(32, used), nulls=nulls)

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.oscillators import (
    DatasheetPhaseNoise,
    GaussianPhaseNoise,
    WienerPhaseNoise,
)

MODELS = [WienerPhaseNoise(step_deg=2), GaussianPhaseNoise(), DatasheetPhaseNoise()]
EVERY_MODEL = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


def drift(covariance, lag):
    return covariance[0, 0] + covariance[lag, lag] - 2 * covariance[0, lag]


@EVERY_MODEL
def test_draws_have_the_stated_covariance(model):
    phase = model.draw(np.random.default_rng(0), (20_000, 24))
    found, stated = phase.T @ phase / len(phase), model.covariance(24)
    np.testing.assert_allclose(found, stated, atol=0.04 * stated.max())
    for lag in (1, 23):
        assert drift(found, lag) == pytest.approx(drift(stated, lag), rel=0.04)


@EVERY_MODEL
@pytest.mark.parametrize("length", [1, 2, 64])
def test_precision_inverts_the_covariance(model, length):
    product = model.precision(length) @ model.covariance(length)
    np.testing.assert_allclose(product, np.eye(length), atol=1e-9)


@EVERY_MODEL
def test_one_long_trajectory(model):
    phase = model.draw(np.random.default_rng(1), (20_000,))
    assert np.var(np.diff(phase)) == pytest.approx(drift(model.covariance(2), 1), rel=0.05)


def test_flat_spectrum_integrates_over_both_sidebands():
    flat = DatasheetPhaseNoise(offsets_hz=(1e3,), levels_dbc=(-100,), sample_rate=2e6)
    assert np.radians(flat.rms_deg) ** 2 == pytest.approx(2e-10 * (1e6 - 1e3))


def test_twenty_db_per_decade_is_a_random_walk():
    # L(f) = α²·fs/(4π²f²) for steps of α.
    offsets = np.array([10, 1e7])
    levels = 10 * np.log10(np.radians(1) ** 2 * 20e6 / (2 * np.pi * offsets) ** 2)
    datasheet = DatasheetPhaseNoise(offsets_hz=offsets, levels_dbc=levels)
    for lag in (32, 1000):
        assert datasheet.as_wiener(lag).step_deg == pytest.approx(1, rel=0.01)


def test_one_pole_spectrum_is_the_gaussian_model():
    model, offsets = GaussianPhaseNoise(), np.geomspace(1, 1e7, 80)
    response = np.abs(1 - model.pole * np.exp(2j * np.pi * offsets / 20e6)) ** 2
    levels = 10 * np.log10(np.radians(4) ** 2 * (1 - model.pole**2) / response / 20e6)
    datasheet = DatasheetPhaseNoise(offsets_hz=offsets, levels_dbc=levels)
    np.testing.assert_allclose(datasheet.covariance(64), model.covariance(64), rtol=0.01)
    fitted = datasheet.as_gaussian()
    assert (fitted.rms_deg, fitted.corner_hz) == pytest.approx((4, 100e3), rel=0.01)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (WienerPhaseNoise, {"step_deg": 0}, "at least"),
        (GaussianPhaseNoise, {"corner_hz": 0}, "positive"),
        (GaussianPhaseNoise, {"sample_rate": -1}, "positive"),
        (DatasheetPhaseNoise, {"offsets_hz": (1e3,)}, "one level for each"),
        (DatasheetPhaseNoise, {"offsets_hz": (1e3, 1e5, 1e4)}, "must rise"),
        (DatasheetPhaseNoise, {"sample_rate": 1e3}, "below half"),
    ],
)
def test_impossible_models_are_refused(model, settings, message):
    with pytest.raises(InputError, match=message):
        model(**settings)

import numpy as np
import pytest

from ofdmsync_golden.link.impairments import (
    add_dc,
    add_noise,
    complex_noise,
    quantise,
    shift_carrier,
    shift_sampling,
)
from ofdmsync_golden.link.multipath import (
    apply_channel,
    exponential_profile,
    frequency_response,
    path_profile,
    rayleigh_taps,
    uniform_profile,
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_positive_offset_moves_a_carrier_up():
    spectra = np.fft.fft(shift_carrier(np.ones(64), [3, -2], 64))
    assert list(np.abs(spectra).argmax(axis=1)) == [3, 62]


@pytest.mark.parametrize("frequency", [-0.45, 0.01, 0.3, 0.45])
def test_a_resampled_tone_is_exact_to_95_db(frequency):
    time, ppm = np.arange(3000), np.array([-400, 40, 1000])
    found = shift_sampling(np.exp(2j * np.pi * frequency * time), ppm, delay=0.3)
    expected = np.exp(2j * np.pi * frequency * (time * (1 + ppm[:, None] / 1e6) - 0.3))
    assert np.abs(found - expected)[:, 33:-36].max() < 10 ** (-95 / 20)


def test_a_whole_delay_only_moves_each_row(rng):
    samples = complex_noise(rng, (3, 100))
    found = shift_sampling(samples, 0, [0, 40, -500])
    expected = [samples[0], np.r_[np.zeros(40), samples[1, :60]], np.zeros(100)]
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_noise_is_circular_and_has_its_power(rng):
    noise = add_noise(rng, np.zeros(100_000), 20)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(0.01, rel=0.02)
    assert abs(np.mean(noise**2)) < 2e-4


def test_dc_has_its_level_and_angle():
    assert add_dc(np.ones(2), -20, turn=0.25) == pytest.approx([1 + 0.1j] * 2)


def test_an_adc_adds_a_twelfth_of_a_squared_step_and_clips(rng):
    samples = 0.2 * complex_noise(rng, (50_000,))
    assert np.var(quantise(samples, 8) - samples) == pytest.approx(2 / 12 / 128**2, rel=0.02)
    assert quantise(np.array([3 - 3j]), 4) == 7 / 8 - 1j


def test_profiles():
    assert exponential_profile(3, 1 / np.log(2)) == pytest.approx(np.array([4, 2, 1]) / 7)
    assert uniform_profile(4) == pytest.approx([0.25] * 4)
    assert path_profile([0, 2.2, 1.9], [10, 0, 0]) == pytest.approx(np.array([10, 0, 2]) / 12)


def test_taps_are_independent_and_rayleigh(rng):
    profile = exponential_profile(4, 2)
    taps = rayleigh_taps(rng, profile, (40_000,))
    np.testing.assert_allclose(taps.T @ taps.conj() / len(taps), np.diag(profile), atol=0.006)
    fades = np.mean(np.abs(taps) ** 2 < 0.1 * profile)
    assert fades == pytest.approx(1 - np.exp(-0.1), rel=0.03)


@pytest.mark.parametrize("count", [1, 5, 20])
def test_a_channel_convolves_and_has_its_response(rng, count):
    taps, samples = complex_noise(rng, (2, count)), complex_noise(rng, (16,))
    expected = [np.convolve(samples, row)[:16] for row in taps]
    np.testing.assert_allclose(apply_channel(samples, taps), expected)
    fourier = np.exp(-2j * np.pi * np.outer(np.arange(count), np.arange(16)) / 16)
    np.testing.assert_allclose(frequency_response(taps, 16), taps @ fourier)

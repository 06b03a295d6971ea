"""Time-varying channels, pilot patterns and the spacing rule."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.special import j0

from ofdmsync_golden.link.fading import Fading, typical_urban_profile
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilot_block import PilotBlock
from ofdmsync_golden.link.pilot_patterns import pilot_spacing_limits, scattered_link
from ofdmsync_golden.standards.presets import preset


@pytest.mark.parametrize(
    ("spectrum", "law"),
    [("jakes", lambda x: j0(2 * np.pi * x)), ("flat", lambda x: np.sinc(2 * x))],
)
def test_drawn_channels_have_their_profile_and_their_doppler_spectrum(spectrum, law):
    fading = Fading(taps=4, decay=2, first_tap=-1, doppler=0.05, spectrum=spectrum)
    statistics = fading.statistics_on(scattered_link(16, 4), 12)
    taps = np.fft.ifft(statistics.draw(np.random.default_rng(0), 16, (5000,)))
    powers = np.exp(-np.arange(4) / 2) / np.exp(-np.arange(4) / 2).sum()
    found = np.roll(np.mean(abs(taps) ** 2, axis=(0, 1)), 1)
    np.testing.assert_allclose(found, np.pad(powers, (0, 12)), rtol=0.05, atol=1e-12)
    correlation = (taps * taps[:, :1].conj()).sum(axis=-1).mean(axis=0)
    np.testing.assert_allclose(correlation, law(0.05 * np.arange(12)), atol=0.03)


def test_typical_urban_paths_at_4_mhz():
    profile = typical_urban_profile(4e6)
    assert list(np.flatnonzero(profile)) == [0, 1, 2, 6, 9, 20]
    levels = 10 * np.log10(profile[profile > 0] / profile[1])
    np.testing.assert_allclose(levels, [-3, 0, -2, -6, -8, -10], atol=1e-9)


def test_staggered_and_continuous_pilots_lie_where_asked_and_survive_a_file():
    link = scattered_link(
        512, 64, carrier_step=3, symbol_step=3, staggered=True, continuous=range(0, 512, 33)
    )
    symbols, bins = np.indices((7, 512))
    expected = (bins % 3 == 0) & (bins // 3 % 3 == symbols % 3) | (bins % 33 == 0)
    np.testing.assert_array_equal(abs(link.pilot_grid(7)), expected)
    assert Link.from_dict(link.to_dict()) == link


def test_the_limits_are_strict():
    assert pilot_spacing_limits(20e-6, 11.16e3, 408, 100e-6) == (4, 12)
    assert pilot_spacing_limits(20e-6, 10e3, 500, 100e-6) == (4, 9)
    assert pilot_spacing_limits(0, 10e3, 0, 100e-6) == (np.inf, np.inf)


@pytest.mark.parametrize(
    ("changes", "limits"),
    [
        ({"taps": 63, "doppler": 0.124}, None),
        ({"taps": 64}, "at most 3 and 33"),
        ({"doppler": 0.125}, "at most 15 and 3"),
        ({"link": preset("wifi")}, "up to 14 carriers and 1 symbols apart"),
        ({"link": preset("wifi"), "training": True, "symbols": 1, "taps": 40}, None),
    ],
)
def test_a_link_that_breaks_the_rule_gets_the_limits(changes, limits):
    warnings = PilotBlock(**changes).warnings
    assert [limits in warning for warning in warnings] == ([True] if limits else [])


@pytest.mark.parametrize(
    "words",
    [
        "compare mmse-fft --snr 20 --trials 1 --scenario taps=70",
        pytest.param(
            "export channel-wiener --link wifi --set symbols=2 --set taps=20",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_warning_reaches_the_user_of_a_command_once(words, tmp_path):
    command = [sys.executable, "-m", "ofdmsync", *words.split(), "-o", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert run.stderr.count("allow at most 3 and 33") == 1

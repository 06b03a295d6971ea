"""Pilot tracking, against the reference figures and closed forms."""

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.track import pilot_pair_cfo, track_carrier
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.waveform import modulate
from ofdmsync_golden.scenarios.data_symbols import PilotTrackingScenario
from ofdmsync_golden.standards.presets import preset
from tests.golden.phase_noise.tables import assert_within, decibels, trials_of

REFERENCE = PilotTrackingScenario()
WIFI = REFERENCE.link


def pilots_alone(cfo, symbols):
    return shift_carrier(modulate(WIFI, WIFI.pilot_grid(symbols))[16:], cfo, 64)


@pytest.mark.parametrize(
    ("method", "cfo", "expected", "tolerance"),
    [
        ("pilots-weighted", 0.02, [-32.6, -42.6, -49.1], 0.4),
        ("pilots-unweighted", 0.02, [-28.1, -36.2, -43.6], 0.7),
        ("pilots-weighted", 0.1, [-31.2, -36.0, -36.9], 0.4),
    ],
)
def test_the_reference_errors(method, cfo, expected, tolerance):
    found = decibels(REFERENCE.updated({"cfo": cfo}), method, (10, 20, 30), 10_000)
    assert_within(found, expected, tolerance)


@pytest.mark.parametrize(("cfo", "read"), [(0.39, 0.39), (-0.39, -0.39), (0.5, -0.3)])
def test_a_measurement_wraps_at_two_fifths_of_a_spacing(cfo, read):
    for weighted in (True, False):
        assert pilot_pair_cfo(pilots_alone(cfo, 9), WIFI, weighted=weighted) == pytest.approx(read)


@pytest.mark.parametrize("delay", [None, 1, 4])
def test_on_two_symbols_the_loop_is_the_published_estimator(delay):
    samples = trials_of(REFERENCE, 10, 20).observed["samples"]
    expected = pilot_pair_cfo(samples, WIFI)
    assert track_carrier(samples, WIFI, delay).cfo[:, -1] == pytest.approx(expected)


@pytest.mark.parametrize("delay", [1, 2, 7])
def test_at_full_gain_the_loop_does_not_ring_whatever_its_delay(delay):
    cfo, corrected = track_carrier(pilots_alone(0.3, 20), WIFI, delay, smoothing=0)
    assert cfo[1:] == pytest.approx(0.3, abs=0.01)
    turned = (corrected * pilots_alone(0, 20).conj())[-80:]
    assert np.angle(np.vdot(turned[:40], turned[40:])) == pytest.approx(0, abs=1e-3)


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="143 samples are too few: give at least 144"):
        pilot_pair_cfo(np.ones(143, complex), WIFI)
    with pytest.raises(InputError, match="lte has no carrier with a pilot in every symbol"):
        PilotTrackingScenario(link=preset("lte"))

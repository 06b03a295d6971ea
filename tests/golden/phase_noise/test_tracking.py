"""The decision-directed tracker: uncoded 64-QAM on 802.11a, against a reference table."""

import numpy as np
import pytest

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.phase_noise.phase_track import track_phase
from ofdmsync_golden.scenarios.tracking import TrackingScenario
from ofdmsync_golden.standards.published_links import joint_link
from tests.golden.phase_noise.tables import assert_within, decibels, errors, means, trials_of

CASES = [(0.5, 30), (0.5, 40), (1, 30), (1, 40)]
"""Degrees per sample and SNR, for the columns of symbol errors in % and EVM in dB."""
TABLE = {
    "pilots": ("track-pilots", {}, [3.62, 0.93, 6.78, 3.74], [-26.9, -29.8, -23.2, -24.2]),
    "common": ("track-common", {}, [3.52, 0.91, 6.29, 3.39], [-27.6, -30.6, -23.8, -24.9]),
    "one": (
        "track-decisions",
        {"passes": 1},
        [3.05, 0.46, 3.97, 1.49],
        [-30.6, -41.0, -29.5, -34.2],
    ),
    "two": ("track-decisions", {}, [3.04, 0.45, 3.65, 1.12], [-30.6, -41.2, -30.3, -36.0]),
}


@pytest.mark.parametrize(
    ("row", "column"),
    [
        pytest.param(row, column, marks=() if (row, column) == ("two", 3) else pytest.mark.slow)
        for row in TABLE
        for column in range(len(CASES))
    ],
)
def test_table(row, column):
    method, changes, percent, evm_db = TABLE[row]
    step_deg, snr = CASES[column]
    scenario = TrackingScenario(step_deg=step_deg, **changes)
    found = 100 * means(scenario, method, [snr], 4000)
    assert_within(found, percent[column], 0.1 * percent[column])
    assert_within(decibels(scenario, method, [snr], 4000, "evm"), evm_db[column], 0.3)


@pytest.mark.slow
@pytest.mark.parametrize(("snr", "percent"), [(30, 2.43), (40, 0.24)])
def test_clean_oscillator_and_true_channel(snr, percent):
    scenario = TrackingScenario(phase_noise="off", known_channel=True)
    trials = trials_of(scenario, snr, 16_000)  # at 40 dB a few deep fades make all the errors
    untouched = np.fft.fft(trials.observed["samples"], norm="ortho")
    found = {
        name: scenario.scores()[name].error(untouched, trials) for name in ("symbol-errors", "evm")
    }
    assert_within(100 * found["symbol-errors"].mean(), percent, 0.1 * percent)
    assert_within(10 * np.log10(found["evm"].mean()), -0.9 - snr, 0.3)


@pytest.mark.parametrize(
    "changes", [{}, {"phase_noise": "gaussian"}, {"size": 256, "step_deg": 0.5}], ids=str
)
def test_tracking_halves_the_symbol_errors(changes):
    scenario = TrackingScenario(symbols=3, **changes)
    by_pilots, tracked = (
        means(scenario, method, [40], 300) for method in ("track-pilots", "track-decisions")
    )
    assert tracked < by_pilots / 2


def test_tracked_phase_follows_the_true_one():
    scenario = TrackingScenario(modulation="qpsk")
    assert np.degrees(errors(scenario, "track-decisions", 40, 200, "phase").mean() ** 0.5) < 1.2


def test_silence_and_a_dead_channel_give_zero():
    zeros, pilots = np.zeros(16, complex), np.eye(16)[3]
    tracked = track_phase(zeros, zeros, pilots, pilots == 0, "16qam", 0.0)
    assert not tracked.phase.any() and not tracked.carriers.any()


def test_a_link_without_pilots_is_refused():
    with pytest.raises(InputError, match="without a pilot"):
        TrackingScenario(link=joint_link())

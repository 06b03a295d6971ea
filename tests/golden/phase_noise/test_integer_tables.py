"""The integer-offset chain against reference tables from an independent implementation.

N = 64, ten Rayleigh taps, 6° of Gaussian phase noise, offsets within ±9 spacings.
"""

import numpy as np
import pytest

from ofdmsync import compare
from ofdmsync_golden.floating.phase_noise.training_block import remove_cfo
from ofdmsync_golden.scenarios.integer import IntegerScenario
from ofdmsync_golden.standards.published_links import integer_link
from tests.golden.phase_noise.tables import assert_within, decibels, errors, means, trials_of

slow = pytest.mark.slow
PUBLISHED = IntegerScenario()
SNRS = (5, 10, 20, 30, 40)
TOLERANCES = np.array([0.15, 0.15, 0.15, 0.4, 0.4])
CFO_SNRS = (0, *SNRS)

CHANNEL = {
    ("integer-map", "transfer"): [-7.97, -12.94, -22.23, -28.31, -29.64],
    ("integer-weighted", "transfer"): [-7.98, -12.94, -22.23, -28.39, -30.11],
    ("integer-moose", "transfer"): [-7.98, -12.94, -22.13, -27.79, -29.15],
    ("integer-moose-map", "transfer"): [-7.97, -12.94, -22.23, -28.30, -29.53],
    ("integer-relinearised", "transfer"): [-7.97, -12.94, -22.24, -28.42, -30.14],
    ("integer-map", "transfer-unaligned"): [-7.3, -11.7, -17.3, -18.7, -19.0],
    ("integer-map", "channel"): [-13.15, -18.13, -27.48, -33.69, -35.09],
    ("integer-weighted", "channel"): [-13.16, -18.13, -27.47, -33.76, -35.52],
    ("integer-then-joint", "channel"): [-13.15, -18.15, -27.90, -37.11, -45.49],
}


@pytest.mark.parametrize(("method", "score"), CHANNEL)
def test_channel_at_30_db(method, score):
    assert_within(decibels(PUBLISHED, method, [30], 800, score), CHANNEL[method, score][3], 0.4)


@slow
@pytest.mark.parametrize(("method", "score"), CHANNEL)
def test_channel_table(method, score):
    found = decibels(PUBLISHED, method, SNRS, 3000, score)
    assert_within(found, CHANNEL[method, score], TOLERANCES)


def test_bounds():
    snrs = np.array(SNRS)
    assert_within(decibels(PUBLISHED, None, snrs, 3, "transfer"), -3.01 - snrs, 0.005)
    assert_within(decibels(PUBLISHED, None, snrs, 3, "channel"), -8.06 - snrs, 0.005)
    predicted = np.sqrt(means(PUBLISHED, None, CFO_SNRS, 3, "fraction"))
    assert_within(predicted, [0.0563, 0.0316, 0.0178, 0.0056, 0.0018, 0.0006], 0.00005)


@slow
def test_joint_stage_with_sixteen_taps():
    found = decibels(IntegerScenario(assumed_taps=16), "integer-then-joint", SNRS, 3000, "channel")
    assert_within(found, [-11.04, -16.02, -25.72, -34.70, -42.38], TOLERANCES)


@slow
def test_wraps_put_a_floor_under_the_joint_stage_alone():
    # Under 1% of the trials wrap, and those make the figure.
    settings = {"score": "channel", "scenario": {"max_integer": 0}, "trials": 30_000}
    points = compare("joint-without-integer", snr_db=SNRS, **settings).points
    assert_within([point.float_db for point in points], [-11.9, -15.5, -19.2, -19.4, -18.9], 2)


@slow
@pytest.mark.parametrize("method", ["integer-map", "integer-weighted"])
def test_one_degree(method):
    found = decibels(IntegerScenario(rms_deg=1), method, SNRS[2:], 2000)
    assert_within(found, [-23.02, -32.80, -41.15], TOLERANCES[2:])


@pytest.mark.parametrize(
    ("method", "row"),
    [
        ("integer-weighted", [0.112, 0.0525, 0.0352, 0.0262, 0.0237, 0.0228]),
        ("integer-moose", [0.111, 0.0527, 0.0358, 0.0287, 0.0280, 0.0280]),
    ],
)
@pytest.mark.parametrize("part", [slice(5, 6), pytest.param(slice(5), marks=slow)])
def test_fractional_offset(method, row, part):
    expected, shares = np.array(row)[part], np.array([0.15, 0.15, 0.05, 0.05, 0.05, 0.05])[part]
    found = np.sqrt(means(PUBLISHED, method, CFO_SNRS[part], 5000, "fraction"))
    assert_within(found, expected, shares * expected)


def assert_rates(found, percent, count=5000):
    """Three binomial deviations of the difference between two runs; an expected zero is exact."""
    expected = np.array(percent) / 100
    assert_within(found, expected, 3 * np.sqrt(2 * expected * (1 - expected) / count))


@slow
@pytest.mark.parametrize(
    ("changes", "percent"),
    [
        ({}, [4.0, 0.12, 0, 0, 0, 0]),
        ({"reach": 4}, [4.1, 0.30, 0.16, 0.08, 0.10, 0.04]),
        ({"reach": 16}, [6.2, 0.26, 0, 0, 0, 0]),
        ({"max_integer": 0, "reach": 0}, [4.0, 1.9, 1.4, 0.9, 0.7, 0.7]),
    ],
    ids=["published", "narrow", "all", "wraps"],
)
def test_integer_error_rates(changes, percent):
    scenario = IntegerScenario(**changes)
    assert_rates(means(scenario, "integer-weighted", CFO_SNRS, 5000, "integer-errors"), percent)


def test_integer_errors_at_minus_5_db():
    assert_rates(means(PUBLISHED, "integer-moose", [-5], 5000, "integer-errors"), [35])


@pytest.mark.parametrize("size", [64, 256])
def test_reference_link_makes_no_integer_error_at_10_db(size):
    scenario = IntegerScenario(link=integer_link(size))
    assert not errors(scenario, "integer-moose", 10, 5000, "integer-errors").any()


def test_metric_as_printed_is_no_better_than_a_guess():
    trials = trials_of(PUBLISHED, 30, 2000)
    steps = np.rint(trials.truth["cfo"] / 2)
    samples, code = trials.observed["samples"][:, 0], trials.observed["code"]
    first, second = (
        np.fft.fft(remove_cfo(symbol, trials.truth["cfo"] - 2 * steps))[:, ::2]
        for symbol in (samples[:, :64], samples[:, -64:])
    )
    metric = [abs(np.vecdot(code, np.roll(first * second, -z, axis=-1))) for z in range(-5, 6)]
    assert_rates(np.mean(np.argmax(metric, axis=0) - 5 != steps), 90, 2000)


def test_more_antennas_lower_the_noise_and_the_integer_errors():
    quiet = IntegerScenario(antennas=4, phase_noise="off")
    found, predicted = (
        decibels(quiet, name, [20], 2000, "cfo") for name in ("integer-moose", None)
    )
    assert 0 < found - predicted < 1  # fading makes the mean of 1/SNR a little larger
    noisy = IntegerScenario(antennas=4)
    assert means(noisy, "integer-weighted", [0], 1000, "integer-errors") < 0.002
    assert_within(decibels(noisy, "integer-map", [10], 300), -12.9, 0.2)


def test_phase_step_improves_the_phase_but_not_the_channel():
    def gain(score):
        plain, stepped = (
            decibels(PUBLISHED, name, [40], 500, score)
            for name in ("integer-weighted", "integer-map")
        )
        return plain - stepped

    assert gain("phase") > 1
    assert gain("transfer") < 0

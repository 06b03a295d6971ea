"""The joint estimators against reference tables from an independent implementation.

N = 64, ten Rayleigh taps. Figures are channel MSE in dB unless a test says otherwise.
"""

import numpy as np
import pytest

from ofdmsync_golden.scenarios.joint import JointScenario
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import joint_link
from tests.golden.phase_noise.tables import assert_within, decibels, errors, means

slow = pytest.mark.slow
# The reference figures of the fixed steps were taken without the clamp.
WIENER, GAUSSIAN = JointScenario(clamp=False), JointScenario(clamp=False, phase_noise="gaussian")
BOTH = pytest.mark.parametrize("scenario", [WIENER, GAUSSIAN], ids=["wiener", "gaussian"])
SNRS = (10, 20, 30, 40, 50, 60)
TOLERANCES = np.array([0.2, 0.2, 0.2, 0.2, 0.2, 0.5])

CHANNEL = {
    "moose-least-squares": [-18.19, -27.84, -35.25, -37.85, -38.21, -38.25],
    "joint-direct": [-18.20, -28.04, -37.47, -46.09, -54.01, -60.25],
    "joint-moose-direct": [-18.20, -28.04, -37.47, -46.08, -54.03, -60.68],
    "joint-circulant-cg": [-18.19, -27.99, -37.34, -45.29, -47.89, -48.03],
    "joint-relinearised": [-18.20, -28.04, -37.48, -46.13, -54.32, -63.20],
    "joint-fixed-steps": [-18.20, -28.04, -37.48, -46.08, -51.28, -50.48],
}
HYBRID = [-18.23, -28.06, -37.48, -46.13, -54.36, -63.24]
CFO_RMS = {
    "moose-least-squares": ([0.0327, 0.0269, 0.0262, 0.0261], [0.0268, 0.0195, 0.0187, 0.0186]),
    "joint-direct": ([0.0324, 0.0255, 0.0236, 0.0229], [0.0266, 0.0182, 0.0161, 0.0154]),
    "joint-circulant-cg": ([0.0326, 0.0267, 0.0259, 0.0258], [0.0268, 0.0193, 0.0183, 0.0182]),
}
LONG_FIELD = {
    ("moose-per-carrier", 10): [-13.8, -23.0, -28.6, -29.9, -31.9, -35.4, -29.0, -30.4],
    ("moose-least-squares", 10): [-21.1, -30.3, -36.1, -37.5, -39.3, -43.0, -36.6, -38.2],
    ("joint-moose-direct", 10): [-21.2, -31.0, -40.5, -49.2, -40.9, -50.1, -40.5, -49.3],
    ("moose-least-squares", 16): [-19.0, -28.1, -33.7, -35.0, -37.0, -40.5, -34.2, -35.7],
    ("joint-moose-direct", 16): [-19.0, -28.8, -38.1, -46.7, -38.6, -47.7, -38.2, -46.8],
}


@pytest.mark.parametrize("method", CHANNEL)
def test_channel_at_20_and_40_db(method):
    assert_within(decibels(WIENER, method, (20, 40), 1000), CHANNEL[method][1:4:2], 0.25)


@slow
@pytest.mark.parametrize("method", CHANNEL)
def test_channel_table(method):
    assert_within(decibels(WIENER, method, SNRS, 4000), CHANNEL[method], TOLERANCES)


@slow
@pytest.mark.parametrize("method", CHANNEL)
def test_gaussian_noise_gives_the_same_table(method):
    # It is stated to be within 0.2 dB of the Wiener row, whose own tolerance is 0.2 dB.
    assert_within(decibels(GAUSSIAN, method, SNRS[:5], 2000), CHANNEL[method][:5], 0.4)


def test_published_bound():
    assert_within(decibels(WIENER, None, SNRS, 3), 10 * np.log10(10 / 64) - np.array(SNRS), 1e-9)


@pytest.mark.parametrize("count", [200, pytest.param(1000, marks=slow)])
def test_hybrid_bound(count):
    assert_within(decibels(JointScenario(bound="hybrid"), None, SNRS, count), HYBRID, TOLERANCES)


@pytest.mark.parametrize("snrs", [(40,), pytest.param((10, 20, 30), marks=slow)])
def test_search_needs_no_repetition(snrs):
    table = {10: -18.3, 20: -28.1, 30: -37.6, 40: -46.5}
    found = decibels(JointScenario(repeated=False), "joint-search", snrs, 300)
    assert_within(found, [table[snr] for snr in snrs], 0.4)


def test_search_finds_offsets_past_half_a_spacing():
    assert means(JointScenario(repeated=False), "joint-search", [30], 60, "cfo") < 0.03**2


@slow
def test_common_rotation_left_in():
    found = decibels(WIENER, "joint-direct", SNRS, 4000, "channel-unaligned")
    assert_within(found, [-16.7, -24.8, -30.1, -30.3, -27.8, -27.0], TOLERANCES)
    assert_within(decibels(GAUSSIAN, "joint-direct", [40], 4000, "channel-unaligned"), -22.7, 0.4)


@BOTH
@pytest.mark.parametrize("method", CFO_RMS)
@pytest.mark.parametrize("snrs", [(40,), pytest.param((10, 20, 30), marks=slow)])
def test_cfo_table(scenario, method, snrs):
    expected = np.array(CFO_RMS[method][scenario is GAUSSIAN])[[SNRS.index(snr) for snr in snrs]]
    assert_within(np.sqrt(means(scenario, method, snrs, 1500, "cfo")), expected, 0.07 * expected)


def loss(scenario, changes, snrs, count, method="joint-moose-direct", against=None):
    changed = decibels(scenario.updated(changes), method, snrs, count)
    return changed - decibels(scenario, against or method, snrs, count)


@slow
def test_too_few_taps_are_fatal_and_too_many_are_cheap():
    assert_within(loss(WIENER, {"assumed_taps": 8}, SNRS[:4], 1000), [7, 16, 25, 34], 1)
    assert_within(loss(WIENER, {"assumed_taps": 16}, SNRS[:4], 1000), 2.4, 0.5)


@slow
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"prior_scale": 10}, [0.06, 0.22, 0.67, 1.10]),
        ({"prior_scale": 0.1}, [0.00, 0.09, 0.49, 1.17]),
        ({"prior": "gaussian"}, [0, 0, 0, 0]),
        ({"noise_level": "magnitudes"}, [0, 0, 0, 0]),
    ],
    ids=str,
)
def test_loss_from_wrong_assumptions(changes, expected):
    assert_within(loss(WIENER, changes, SNRS[:4], 4000), expected, 0.1)


@slow
def test_phase_noise_inflates_a_noise_level_taken_from_the_halves_difference():
    assert_within(loss(GAUSSIAN, {"noise_level": "difference"}, SNRS[:3], 2000), [0, 0, 0.08], 0.1)
    inflated, true = (
        runs_of_1000(GAUSSIAN.updated({"noise_level": level}), 40)
        for level in ("difference", "known")
    )
    assert_could_be_one_of(inflated - true, 1.56)


def runs_of_1000(scenario, snr_db):
    found = errors(scenario, "joint-moose-direct", snr_db, 10_000)
    return 10 * np.log10(found.reshape(10, -1).mean(axis=-1))


def assert_could_be_one_of(runs, reference):
    """For a reference from 1000 trials, where a few wide phase swings make such runs scatter."""
    assert_within(runs.mean(), reference, 3 * runs.std(ddof=1))


@slow
def test_linearisation_floor_at_three_degrees_per_sample():
    scenario = JointScenario(step_deg=3, max_cfo=0.3)
    assert_within(decibels(scenario, "joint-moose-direct", (40, 50), 10_000), [-42.8, -44.7], 0.4)
    assert_could_be_one_of(runs_of_1000(scenario, 60), -44.5)


@slow
def test_loss_on_a_clean_oscillator():
    found = loss(
        JointScenario(phase_noise="off"), {}, SNRS[:4], 2000, against="moose-least-squares"
    )
    assert_within(found, [0, 0.05, 0.37, 1.35], 0.1)


@slow
@pytest.mark.parametrize(
    ("method", "changes", "expected"),
    [
        ("joint-moose-relinearised", {}, [-44.4, -53.0, -61.5]),
        (None, {"bound": "hybrid"}, [-44.5, -53.2, -62.8]),
        ("joint-fixed-steps", {}, [-41.9, -41.3, -40.8]),
        ("joint-fixed-steps", {"rounds": 2}, [-44.0, -46.4, -45.9]),
    ],
)
def test_three_degrees_per_sample(method, changes, expected):
    scenario = JointScenario(step_deg=3, max_cfo=0.3, clamp=False, **changes)
    # A few wide swings set the linearisation floor, so it takes many trials.
    count = 1000 if method is None else 10_000
    assert_within(decibels(scenario, method, SNRS[3:], count), expected, 0.4)


def test_clamp_helps_above_40_db():
    gain = -loss(WIENER, {"clamp": True}, (10, 40, 60), 300, "joint-fixed-steps")
    assert_within(gain[:2], 0, 0.02)
    assert gain[2] > 3


@BOTH
@pytest.mark.parametrize(
    ("preconditioner", "enough", "too_few"), [("none", 10, 5), ("circulant", 9, 3)]
)
def test_iterations_that_cg_needs_at_40_db(scenario, preconditioner, enough, too_few):
    losses = [
        loss(
            scenario,
            {"preconditioner": preconditioner, "iterations": iterations},
            [40],
            300,
            "joint-moose-cg",
            against="joint-moose-direct",
        )
        for iterations in (enough, too_few)
    ]
    assert losses[0] < 0.1 < losses[1]


@pytest.mark.parametrize("size", [64, 256])
def test_reference_link_does_as_well_as_random_training(size):
    drawn, fixed = JointScenario(size=size), JointScenario(link=joint_link(size))
    found = [decibels(scenario, "joint-fixed-steps", [40], 1000) for scenario in (drawn, fixed)]
    assert_within(*found, 0.3)


def long_field_row(method, count, **changes):
    cases = [({}, SNRS[:4]), ({"step_deg": 0.5}, (30, 40)), ({"phase_noise": "gaussian"}, (30, 40))]
    scenario = JointScenario(link=preset("wifi"), **changes)
    return np.concatenate(
        [decibels(scenario.updated(case), method, snrs, count, "response") for case, snrs in cases]
    )


@slow
@pytest.mark.parametrize(("method", "taps"), LONG_FIELD)
def test_long_field_table(method, taps):
    count = 1000 if method.startswith("joint") else 4000
    assert_within(long_field_row(method, count, assumed_taps=taps), LONG_FIELD[method, taps], 0.3)


@pytest.mark.parametrize(
    ("taps", "rounds", "expected"), [(10, 1, -49.2), (16, 1, -45.8), (16, 2, -46.7)]
)
def test_fixed_steps_on_the_long_field(taps, rounds, expected):
    scenario = JointScenario(link=preset("wifi"), assumed_taps=taps, rounds=rounds)
    assert_within(decibels(scenario, "joint-fixed-steps", [40], 1000, "response"), expected, 0.3)


@pytest.mark.parametrize("name", ["wifi", "gnuradio"])
def test_offset_is_in_the_links_spacings(name):
    scenario = JointScenario(link=preset(name), phase_noise="off")
    for method in scenario.methods():
        assert errors(scenario, method, 60, 4, "cfo").max() < 1e-4, method

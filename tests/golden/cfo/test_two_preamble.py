import numpy as np
import pytest

from ofdmsync_golden.design.preambles import disjoint_preamble
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.moose import moose_cfo, moose_cfo_variance
from ofdmsync_golden.floating.cfo.two_preamble import two_preamble_cfo_bound
from ofdmsync_golden.floating.kernels.peak_search import grid_peak, parabola_peak
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.training_pair import training_matrix
from ofdmsync_golden.scenarios.two_preamble import TwoPreambleScenario
from ofdmsync_golden.standards.presets import preset


def test_the_grid_finds_the_top_of_each_parabola_even_just_past_an_end():
    tops = np.array([-0.51, -0.123, 0.3, 0.505])
    assert grid_peak(lambda x: -((x - tops) ** 2), -0.5, 0.5, 1 / 64) == pytest.approx(tops)


def test_a_parabola_that_is_not_concave_or_peaks_far_away_moves_little():
    points = np.array([[0.0, 0, 0], [3, 1, 2], [0, 1, 1.9]])
    assert list(parabola_peak(*points.T)) == [0, 0, 1]


def test_the_lag_correlation_has_its_predicted_variance():
    rng = np.random.default_rng(0)
    block = np.exp(2j * np.pi * rng.random(80))
    clean = shift_carrier(np.tile(block, (8000, 2)), 0.2, 64)
    errors = moose_cfo(add_noise(rng, clean, 0), 80, 64, window=64) - 0.2
    assert np.mean(errors**2) == pytest.approx(moose_cfo_variance(0, 80, 64, 64), rel=0.05)


def test_the_bound_is_the_corner_of_the_inverse_fisher_matrix():
    link = disjoint_preamble(preset("two-preamble"))
    channel = complex_noise(np.random.default_rng(0), (2, 5))
    matrix = np.tile(training_matrix(link, 5), (2, 1))
    by_offset = 2j * np.pi / 64 * np.r_[0:64, 80:144] * (matrix @ channel.ravel())
    slopes = np.column_stack([by_offset, matrix, 1j * matrix])
    fisher = 2 / 0.1 * (slopes.conj().T @ slopes).real
    assert two_preamble_cfo_bound(channel, link, 0.1) == pytest.approx(np.linalg.inv(fisher)[0, 0])


SETTINGS = [
    {},
    {"link": preset("wifi")},
    {"preamble": "disjoint", "transmit_antennas": 4, "receive_antennas": 2},
    {"preamble": "phase-shift", "receive_antennas": 3, "common_cfo": False},
    {"link": preset("wifi"), "preamble": "disjoint", "alamouti": False, "data_symbols": 3},
]


@pytest.mark.parametrize("settings", SETTINGS)
def test_without_noise_every_method_recovers_everything(settings):
    scenario = TwoPreambleScenario(**settings, cfo=0, cfo_spread=0.38)
    trials = scenario.draw(np.random.default_rng(0), 200, 8)
    for name, method in scenario.methods().items():
        for key, found in method(trials.observed).items():
            np.testing.assert_allclose(found, trials.truth[key], atol=2e-3, err_msg=name)


@pytest.mark.parametrize("common", [True, False])
def test_with_two_receive_antennas_the_estimate_meets_its_bound(common):
    scenario = TwoPreambleScenario(
        preamble="disjoint", receive_antennas=2, common_cfo=common, cfo=0, cfo_spread=0.5
    )
    trials = scenario.draw(np.random.default_rng(0), 15, 1500)
    found, score = scenario.methods()["two-preamble-ml"](trials.observed), scenario.scores()["cfo"]
    assert found["cfo"].shape == (1500, 1 if common else 2)
    errors = score.error(found["cfo"], trials)
    assert errors.mean() == pytest.approx(score.bound(trials).mean(), rel=0.1)


def test_estimators_do_not_read_the_true_values():
    scenario = TwoPreambleScenario()
    samples = scenario.draw(np.random.default_rng(0), 10, 2).observed["samples"]
    for name, method in scenario.methods().items():
        assert name.startswith("known-") or "cfo" in method({"samples": samples})


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"transmit_antennas": 2}, "disjoint or phase-shift"),
        ({"taps": 60}, "cannot tell 60 taps apart"),
        ({"preamble": "phase-shift", "shift": 4}, "cannot tell 8 taps apart"),
        ({"preamble": "disjoint", "data_symbols": 3}, "in pairs"),
        ({"link": preset("lte")}, "nothing repeats"),
    ],
)
def test_impossible_scenarios_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        TwoPreambleScenario(**settings)

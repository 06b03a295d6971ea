"""The float estimators against the reference table, their own predictions and direct formulas."""

import numpy as np
import pytest
from scipy.special import j0

import ofdmsync
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.channel.learning import learn_statistics
from ofdmsync_golden.floating.channel.separable import least_squares_linear, mmse_separable
from ofdmsync_golden.floating.channel.wiener import mmse_1d, mmse_2d, mmse_local
from ofdmsync_golden.link.fading import ChannelStatistics, doppler_correlation
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.link.multipath import exponential_profile
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_golden.scenarios.pilot_grid import PilotGridScenario

METHODS = ("2d", "2d-robust", "local", "separable", "fft", "fir", "1d")
# (edge of the band, SNR): the error of each method in dB, and of one fixed separable design.
TABLE = {
    (None, 10): (-20.4, -15.5, -18.2, -19.4, -19.4, -19.4, -16.4, -20.1),
    (None, 20): (-29.5, -24.7, -26.8, -28.7, -28.7, -28.7, -26.1, -28.7),
    (None, 30): (-38.9, -33.8, -35.5, -38.6, -38.6, -38.6, -36.0, -33.0),
    (100, 20): (-29.0, -24.4, -27.1, -28.3, -16.9, -16.9, -25.6, -28.3),
    (100, 30): (-38.4, -33.5, -35.8, -38.0, -17.1, -17.1, -35.4, -32.9),
}
FIXED_DESIGN = {"design_snr_db": 20, "frequency_noise": 0.004}
UNEVEN = scattered_link(
    32, 8, carrier_step=3, symbol_step=2, staggered=True, continuous=[5], edge=13
)


def db(power):
    return 10 * np.log10(power)


def assert_matches_table(edge, snr, found):
    floors = [edge and method in ("fft", "fir") for method in (*METHODS, "fixed")]
    assert np.all(abs(np.array(found) - TABLE[edge, snr]) <= np.where(floors, 0.7, 0.3)), found


@pytest.mark.parametrize(("edge", "snr"), TABLE)
def test_predicted_errors_match_the_table(edge, snr):
    scenario, noise = PilotGridScenario(link=scattered_link(edge=edge)), 10 ** (-snr / 10)
    found = [scenario.predicted_error(f"mmse-{method}", noise) for method in METHODS]
    found.append(scenario.updated(FIXED_DESIGN).predicted_error("mmse-separable", noise))
    assert_matches_table(edge, snr, db(found))


@pytest.mark.slow
@pytest.mark.parametrize(("edge", "snr"), TABLE)
def test_simulated_errors_match_the_table(edge, snr):
    run = {"link": scattered_link(edge=edge), "snr_db": [snr], "trials": 400}
    points = ofdmsync.compare(*(f"mmse-{method}" for method in METHODS), **run).points
    points += ofdmsync.compare("mmse-separable", scenario=FIXED_DESIGN, **run).points
    assert_matches_table(edge, snr, [point.float_db for point in points])
    assert points[0].bound_db == pytest.approx(points[0].float_db, abs=0.15)


@pytest.mark.parametrize("method", PilotGridScenario().methods())
def test_each_method_errs_as_it_predicts_even_when_mismatched(method):
    scenario = PilotGridScenario(
        link=UNEVEN, symbols=5, taps=4, first_tap=-1, doppler=0.04, design_snr_db=25, robust_taps=6
    )
    trials = scenario.draw(np.random.default_rng(0), 15, 3000)
    estimate = scenario.methods()[method](trials.observed)["channel"]
    measured = scenario.scores()["channel"].error(estimate, trials).mean()
    predicted = scenario.predicted_error(method, trials.noise_variance)
    assert db(measured / predicted) == pytest.approx(0, abs=0.15)
    assert predicted > scenario.scores()["channel"].bound(trials)[0]


def boosted_case():
    rng = np.random.default_rng(1)
    pilots = UNEVEN.pilot_grid(4) * rng.uniform(0.5, 2, (4, 32)) * 1j ** rng.random((4, 32))
    statistics = ChannelStatistics(exponential_profile(4, 2), doppler_correlation(4, 0.05))
    return pilots, statistics, add_noise(rng, statistics.draw(rng, 32) * pilots, 20)


def test_the_2d_filter_is_the_textbook_formula_and_a_wide_local_one_equals_it():
    pilots, statistics, received = boosted_case()
    symbols, bins = np.arange(4), np.arange(32)
    in_frequency = np.fft.fft(statistics.profile, 32)[bins[:, None] - bins]
    covariance = np.kron(j0(2 * np.pi * 0.05 * (symbols[:, None] - symbols)), in_frequency)
    known = np.flatnonzero(pilots)
    sent = pilots.ravel()[known]
    loaded = covariance[np.ix_(known, known)] + np.diag(0.01 / abs(sent) ** 2)
    expected = covariance[:, known] @ np.linalg.solve(loaded, received.ravel()[known] / sent)
    for estimator in mmse_2d(pilots, statistics, 0.01), mmse_local(pilots, statistics, 0.01, 32, 4):
        np.testing.assert_allclose(estimator(received).ravel(), expected, atol=1e-8)


def test_mmse_interpolation_equals_the_wiener_stage():
    pilots, statistics, received = boosted_case()
    both = [mmse_separable(pilots, statistics, 0.01, way)(received) for way in ("wiener", "mmse")]
    np.testing.assert_allclose(*both, atol=1e-9)


def test_one_symbol_is_not_shrunk_twice():
    pilots, (_, statistics, received) = UNEVEN.pilot_grid(1), boosted_case()
    both = [design(pilots, statistics, 0.1)(received[:1]) for design in (mmse_separable, mmse_1d)]
    np.testing.assert_allclose(*both, atol=1e-9)


def test_straight_lines_recover_a_plane_between_the_pilots():
    pilots = scattered_link(32, 8, edge=12).pilot_grid(9)
    plane = np.arange(9)[:, None] + 1j * np.fft.fftfreq(32, 1 / 32)
    inside = np.arange(-12, 13)
    estimate = least_squares_linear(pilots)(plane * pilots)
    np.testing.assert_allclose(estimate[:, inside], plane[:, inside], atol=1e-12)


def test_learning_finds_the_profile_the_fading_and_the_noise_at_any_level():
    scenario = PilotGridScenario(link=scattered_link(edge=100), profile="typical-urban")
    trials = scenario.draw(np.random.default_rng(2), 20, 200)
    learnt, noise = learn_statistics(30 * trials.observed["carriers"], scenario.pilots, 32)
    truth = scenario.channel
    assert noise / 900 == pytest.approx(0.01, rel=0.05)
    np.testing.assert_allclose(learnt.profile[truth.delays] / 900, truth.powers, rtol=0.25)
    assert np.delete(learnt.profile, truth.delays).sum() / 900 < 1e-3
    np.testing.assert_allclose(learnt.correlation, truth.correlation, atol=0.06)


@pytest.mark.parametrize("edge", [None, 100])
def test_learnt_statistics_cost_little(edge):
    run = {"link": scattered_link(edge=edge), "snr_db": [10, 30], "trials": 50}
    given, learnt = (
        ofdmsync.compare("mmse-2d", "mmse-separable", scenario={"statistics": way}, **run).points
        for way in ("given", "learnt")
    )
    assert all(b.float_db - a.float_db < 0.5 for a, b in zip(given, learnt, strict=True))


def test_bad_input_names_its_cure():
    pilots, statistics, received = boosted_case()
    for call, message in (
        (lambda: mmse_2d(0 * pilots, statistics, 0.1), "no pilot"),
        (lambda: mmse_2d(pilots, statistics, -1), "at least 0"),
        (lambda: mmse_2d(pilots, statistics, 0.1)(received.T), r"ending in \(4, 32\)"),
        (lambda: mmse_separable(UNEVEN.pilot_grid(9), statistics, 0.1), "give 9 lags"),
        (lambda: learn_statistics(received, pilots, 20), "fewer taps"),
        (lambda: learn_statistics(0 * received, pilots, 2), "silent"),
    ):
        with pytest.raises(InputError, match=message):
            call()

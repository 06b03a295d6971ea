"""The prefix estimators against independent floating-point measurements, and closed forms."""

import numpy as np
import pytest

from ofdmsync_golden.design import prefix_weights as design
from ofdmsync_golden.design.fold_grid import FoldGrid
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.prefix import known_timing as prefix
from ofdmsync_golden.floating.cfo.prefix.fold import blind_prefix_cfo
from ofdmsync_golden.link.multipath import exponential_profile
from ofdmsync_golden.scenarios.prefix import PrefixScenario
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import PUBLISHED_LINK
from tests.cellular import Air, error_hz, record

slow = pytest.mark.slow
ML, FLAT, CLEAN = "prefix-ml", "prefix-flat", "prefix-clean"


def measure(snr_db, methods, score="cfo", **parameters):
    scenario, rng = PrefixScenario(**parameters), np.random.default_rng(1)
    errors, scoring = [], scenario.scores()[score]
    for _ in range(20):
        trials = scenario.draw(rng, snr_db, 2000)
        found = (scenario.methods()[name](trials.observed)[scoring.estimate] for name in methods)
        errors.append([scoring.error(estimate, trials).mean() for estimate in found])
    return 10 * np.log10(np.mean(errors, axis=0))


SWEEP = {
    0: (-21.2, -20.3, -17.9, -21.3, -20.1, -24.4),
    5: (-28.0, -26.1, -24.4, -27.9, -27.3, -30.2),
    10: (-33.2, -29.2, -30.9, -33.2, -33.1, -35.4),
    20: (-42.0, -31.0, -41.4, -41.9, -41.2, -44.9),
    30: (-51.4, -31.4, -51.3, -51.4, -44.3, -54.2),
}
sweep = pytest.mark.parametrize(
    "snr_db", [10, *(pytest.param(snr, marks=slow) for snr in (0, 5, 20, 30))]
)


@sweep
def test_error_against_snr(snr_db):
    found = measure(snr_db, [ML, FLAT, CLEAN, "prefix-rows", "prefix-one-row"])
    assert found == pytest.approx(SWEEP[snr_db][:5], abs=0.3)


@sweep
def test_bound_against_snr(snr_db):
    scenario, rng = PrefixScenario(), np.random.default_rng(2)
    bounds = [scenario.scores()["cfo"].bound(scenario.draw(rng, snr_db, 25)) for _ in range(40)]
    assert 10 * np.log10(np.mean(bounds)) == pytest.approx(SWEEP[snr_db][5], abs=0.4)


@slow
@pytest.mark.parametrize(
    ("length", "at_10", "at_20"),
    [
        (8, (-22.2, -20.0), (-23.9, -20.8)),
        (12, (-29.5, -25.4, -19.2), (-35.7, -26.6, -27.2)),
        (14, (-31.8, -27.5, -27.3), (-39.7, -29.3, -38.3)),
        (20, (-35.3, -31.7, -34.0), (-44.8, -34.0, -44.4)),
        (32, (-38.7, -36.1, -38.2), (-48.6, -39.0, -48.4)),
    ],
)
def test_prefix_length(length, at_10, at_20):
    for snr_db, expected in ((10, at_10), (20, at_20)):
        found = measure(snr_db, [ML, FLAT, CLEAN][: len(expected)], prefix=length)
        assert found == pytest.approx(expected, abs=0.3)


@slow
@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"taps": 4, "assumed_taps": 12}, (-34.2, -42.6)),
        ({"taps": 8, "assumed_taps": 12}, (-34.2, -42.7)),
        ({"taps": 16, "assumed_taps": 12}, (-31.9, -36.9)),
        ({"taps": 4}, (-35.0, -45.4)),
        ({"taps": 8}, (-34.4, -44.2)),
        ({"taps": 16}, (-32.0, -38.2)),
        ({"assumed_decay": 3}, (-32.9, -41.3)),
        ({"assumed_decay": 10}, (-33.3, -42.0)),
        ({"assumed_profile": "uniform"}, (-33.1, -41.9)),
        ({"noise_factor": 0.5}, (-33.3, -42.0)),
        ({"noise_factor": 2}, (-32.8, -41.5)),
    ],
    ids=str,
)
def test_wrong_assumptions(parameters, expected):
    found = [measure(snr_db, [ML], **parameters)[0] for snr_db in (10, 20)]
    assert found == pytest.approx(expected, abs=0.3)


@slow
@pytest.mark.parametrize(("snr_db", "rms"), [(0, 4e-3), (10, 1.3e-3), (20, 7e-4), (30, 1.5e-4)])
def test_sensitivity_to_the_decay_has_its_order_of_magnitude(snr_db, rms):
    assert measure(snr_db, [ML], "sensitivity")[0] == pytest.approx(20 * np.log10(rms), abs=10)


def symbols_at(snr_db, count, **parameters):
    trials = PrefixScenario(**parameters).draw(np.random.default_rng(3), snr_db, count)
    return trials.observed["samples"].reshape(count, -1, 80), trials


@pytest.mark.parametrize(("snr_db", "mean"), [(0, 1.01), (10, 9.99), (20, 100.1)])
def test_mean_snr_estimate(snr_db, mean):
    symbols, trials = symbols_at(snr_db, 15_000)
    found = prefix.prefix_snr(symbols, 64, 12, trials.noise_variance)
    assert found.mean() == pytest.approx(mean, rel=0.01)


def test_the_cubic_finds_the_peak_of_the_likelihood():
    symbols, trials = symbols_at(8, 20)
    r = symbols[:, 0] / np.sqrt(trials.noise_variance)
    first, copy, single = r[:, 11:16], r[:, 75:], np.sum(abs(r[:, 16:64]) ** 2, 1)
    paired, product = np.sum(abs(first) ** 2 + abs(copy) ** 2, 1), abs(np.vecdot(first, copy))
    snr = np.geomspace(0.1, 100, 20_000)[:, None]
    cost = 48 * np.log(snr + 1) + single / (snr + 1) + 5 * np.log(2 * snr + 1)
    cost += ((snr + 1) * paired - 2 * snr * product) / (2 * snr + 1)
    found = prefix.prefix_snr(symbols, 64, 12, trials.noise_variance)
    assert found == pytest.approx(snr[cost.argmin(axis=0), 0], rel=1e-3)


def test_of_three_real_roots_the_largest_is_taken():
    assert prefix._largest_root(*np.poly([-2.0, 0.5, 3.0])[1:]) == pytest.approx(3)


def test_stored_weights():
    rows = np.rint(255 * design.stored_weights(exponential_profile(12, 5), 12, [1, 31]))
    assert rows[0].tolist() == [39, 72, 101, 128, 151, 172, 191, 208, 222, 235, 246, 255]
    assert rows[1].tolist() == [3, 6, 10, 14, 20, 27, 37, 50, 69, 99, 150, 255]


def test_measured_weights_are_the_published_ones_at_the_true_correlation():
    profile, snr = exponential_profile(12, 5), 30
    correlation = np.cumsum(profile) * snr / (snr + 1)
    measured = design.odds_weight(correlation**2 / (1 - correlation**2))
    assert measured / measured[-1] == pytest.approx(design.prefix_weights(profile, 12, snr))


def test_bound_without_multipath_is_that_of_equal_pairs():
    """Each of 16 pairs with correlation ρ has the information 2 (2π)² ρ² / (1 - ρ²)."""
    odds = 10**2 / (11**2 - 10**2)
    bound = prefix.prefix_cfo_bound(PUBLISHED_LINK, np.ones(1), 0.1)
    assert bound == pytest.approx(1 / (16 * 2 * (2 * np.pi) ** 2 * odds))


@pytest.mark.parametrize(("cfo", "jumps"), [(0.45, 0.015), (0.49, 0.31)])
def test_near_the_limit_the_estimate_jumps_by_a_carrier(cfo, jumps):
    symbols, trials = symbols_at(10, 10_000, cfo=cfo)
    found = prefix.prefix_ml_cfo(symbols, 64, exponential_profile(12, 5), trials.noise_variance)
    assert np.mean(found < 0) == pytest.approx(jumps, rel=0.25)


def test_four_symbols_gain_six_decibels():
    errors = []
    for symbols in (1, 4):
        samples, _ = symbols_at(20, 4000, symbols=symbols)
        found = prefix.prefix_ml_cfo(samples, 64, exponential_profile(12, 5), 0.01)
        errors.append(10 * np.log10(np.mean((found - 0.2) ** 2)))
    assert 6 <= errors[0] - errors[1] < 8


def test_timing_and_offset_of_a_raw_stream():
    link = preset("lte", 3.84e6)
    samples, start = record(np.random.default_rng(4), link, -4321, Air(dc_db=10, spurs_db=(-10,)))
    lock = blind_prefix_cfo(samples, link)
    assert abs(error_hz(link, lock.cfo, -4321)) < 50
    assert np.abs(link.symbol_starts(30) - link.prefix - start - lock.sample).min() <= 3


def test_bad_input_is_named():
    with pytest.raises(InputError, match="no clean sample"):
        design.clean_prefix_weights(12, 8)
    with pytest.raises(InputError, match="shape"):
        prefix.prefix_cfo(np.ones((3, 64)), 64)
    with pytest.raises(InputError, match="too few symbols"):
        blind_prefix_cfo(np.ones(380), PUBLISHED_LINK)
    with pytest.raises(InputError, match="no prefix"):
        FoldGrid(PUBLISHED_LINK.updated({"prefixes": (0,)}))

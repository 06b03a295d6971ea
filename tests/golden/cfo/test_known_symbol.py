"""The float estimators of the offset from one known symbol, and their bound."""

import numpy as np
import pytest

from ofdmsync_golden.design.preambles import chirp_preamble, disjoint_preamble
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.pilot import (
    known_symbol_cfo,
    known_symbol_cfo_bound,
    used_carrier_cfo,
)
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier
from ofdmsync_golden.link.training_pair import known_symbol_matrix
from ofdmsync_golden.scenarios.known_symbol import KnownSymbolScenario
from ofdmsync_golden.standards.presets import preset

WIFI = preset("wifi")
LINKS = pytest.mark.parametrize(
    "link", [WIFI, preset("gnuradio"), disjoint_preamble(WIFI)], ids=["wifi", "once", "mimo"]
)


def figures_db(scenario, snr_db, count, *methods):
    """Of each method, and then of the bound."""
    trials, score = scenario.draw(np.random.default_rng(1), snr_db, count), scenario.scores()["cfo"]
    found = [scenario.methods()[name](trials.observed)["cfo"] for name in methods]
    errors = [*(score.error(cfo, trials) for cfo in found), score.bound(trials)]
    return 10 * np.log10(np.mean(errors, axis=1))


@LINKS
@pytest.mark.parametrize("method", ["known-symbol-ml", "used-carrier-energy"])
def test_without_noise_the_whole_range_is_found(link, method):
    scenario = KnownSymbolScenario(link=link, cfo=0, cfo_spread=0.5)
    trials = scenario.draw(np.random.default_rng(0), 300, 50)
    found = scenario.methods()[method](trials.observed)["cfo"]
    assert found == pytest.approx(trials.truth["cfo"], abs=1e-3)


@LINKS
def test_the_bound_is_the_corner_of_the_inverse_fisher_matrix(link):
    channel = complex_noise(np.random.default_rng(0), (link.antennas, 5))
    matrix = known_symbol_matrix(link, 5)
    ahead, behind = (shift_carrier(matrix @ channel.ravel(), cfo, 64) for cfo in (1e-5, -1e-5))
    jacobian = np.column_stack([(ahead - behind) / 2e-5, matrix, 1j * matrix])
    fisher = 2 / 0.01 * (jacobian.conj().T @ jacobian).real
    assert known_symbol_cfo_bound(channel, link, 0.01) == pytest.approx(np.linalg.inv(fisher)[0, 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("snr_db", "expected"),
    [(10, (-21.2, -34.6, -34.6)), (20, (-32.9, -44.6, -44.6)), (30, (-42.9, -54.6, -54.6))],
)
def test_the_reference_errors(snr_db, expected):
    methods = ("used-carrier-energy", "known-symbol-ml")
    found = figures_db(KnownSymbolScenario(), snr_db, 10_000, *methods)
    assert found == pytest.approx(expected, abs=0.4)


@pytest.mark.parametrize(
    ("taps", "assumed", "least", "most"), [(8, 8, -0.5, 0.5), (8, 16, 0, 1.5), (8, 4, 8, 30)]
)
def test_too_many_taps_cost_little_and_too_few_set_a_floor(taps, assumed, least, most):
    scenario = KnownSymbolScenario(taps=taps, assumed_taps=assumed)
    error, bound = figures_db(scenario, 30, 1000, "known-symbol-ml")
    assert least < error - bound < most


def test_leading_axes_are_kept_and_later_samples_ignored():
    symbol = known_symbol_matrix(WIFI, 1)[:, 0]
    cfo = np.linspace(-0.4, 0.4, 6).reshape(2, 3)
    samples = np.concatenate([shift_carrier(symbol, cfo, 64), np.ones((2, 3, 9))], axis=-1)
    assert known_symbol_cfo(samples, WIFI, 8) == pytest.approx(cfo, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: known_symbol_cfo(np.ones(63), WIFI, 8), "give 64"),
        (lambda: known_symbol_cfo(np.ones(64), WIFI, 60), "use fewer taps"),
        (lambda: known_symbol_cfo(np.ones(2048), preset("lte"), 8), "no whole training symbol"),
        (lambda: used_carrier_cfo(np.ones(64), chirp_preamble(WIFI)), "no null carrier"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()

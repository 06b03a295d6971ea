"""The common phase error: its spectrum, its estimators, and example 8 of the source."""

import numpy as np
import pytest

from ofdmsync_golden.design.common_phase import continuous_pilots, smoothness_weights
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.channel.separable import mmse_separable
from ofdmsync_golden.floating.phase_noise.cpe_joint import cpe_aware_channel, joint_common_phase
from ofdmsync_golden.floating.phase_noise.cpe_pilot import pilot_common_phase
from ofdmsync_golden.link.dttb_spectrum import CONTINUOUS_LINK, DttbSpectrum
from ofdmsync_golden.link.pilot_patterns import scattered_link
from ofdmsync_golden.scenarios.common_phase import CommonPhaseScenario
from ofdmsync_golden.standards.presets import preset

PUBLISHED = CommonPhaseScenario()
COLUMNS = (
    ("known-phase-wiener", {}),
    ("wiener-ignoring-phase", {}),
    ("wiener-then-phase", {}),
    ("joint-phase-wiener", {"steps": 4}),
    ("joint-phase-wiener", {"steps": 16}),
    ("joint-phase-wiener", {}),
    ("known-channel-phase", {}),
)
TABLE = {
    10: (-15.8, -15.4, -15.3, -15.4, -15.4, -15.4, -24.0),
    20: (-24.9, -22.5, -24.0, -24.6, -24.6, -24.7, -34.0),
    30: (-33.5, -25.2, -29.0, -33.0, -33.2, -33.4, -43.8),
    40: (-41.8, -25.0, -28.8, -38.3, -40.9, -41.7, -53.8),
}


def figure(scenario, trials, method, **changes):
    ((score, estimate),) = scenario.updated(changes).methods()[method](trials.observed).items()
    return 10 * np.log10(scenario.scores()[score].error(estimate, trials).mean())


def draw(scenario, snr_db, count):
    return scenario.draw(np.random.default_rng(snr_db), snr_db, count)


def test_the_spectrum_splits_into_the_reference_variances():
    spectrum, link = DttbSpectrum(), CONTINUOUS_LINK
    found = spectrum.variance(link), spectrum.cpe_variance(link), spectrum.ici_variance(link)
    assert found == pytest.approx((4.081e-3, 3.511e-3, 5.70e-4), rel=1e-3)
    plateau, slope, floor = 2e-3, 2e-6 * 9e3 / (4 * np.log(10)), 4e6 * 10**-10.5
    assert found[0] == pytest.approx(plateau + slope + floor, rel=1e-5)
    assert spectrum.cpe_covariance(link, 2)[0, 1] / found[1] == pytest.approx(0.50, abs=0.005)


def test_a_simulation_sample_by_sample_gives_those_variances():
    spectrum, link = DttbSpectrum(), CONTINUOUS_LINK
    phase = spectrum.oscillator(link.sample_rate).draw(np.random.default_rng(0), (64, 64 * 576))
    turns = np.exp(1j * phase.reshape(64, 64, 576)[..., 64:])
    common = turns.mean(axis=-1)
    angles, leaked = np.angle(common), np.mean(abs(turns - common[..., None]) ** 2)
    found = np.mean(angles**2), np.mean(angles[:, 1:] * angles[:, :-1]), leaked
    predicted = (*spectrum.cpe_covariance(link, 2)[0], spectrum.ici_variance(link))
    assert found == pytest.approx(predicted, rel=0.08)


@pytest.mark.parametrize(
    "snr_db", [30, *(pytest.param(snr_db, marks=pytest.mark.slow) for snr_db in (10, 20, 40))]
)
def test_example_8_gives_the_reference_table(snr_db):
    trials = draw(PUBLISHED, snr_db, 400)
    for (method, changes), expected in zip(COLUMNS, TABLE[snr_db], strict=True):
        floor = snr_db == 30 and method.startswith("wiener")
        tolerance = 0.6 if floor or snr_db == 40 else 0.3
        found = figure(PUBLISHED, trials, method, **changes)
        assert found == pytest.approx(expected, abs=tolerance), (method, changes)


@pytest.mark.slow
def test_ten_times_the_phase_noise_needs_more_steps():
    scenario = PUBLISHED.updated({"phase_noise": 10})
    trials = draw(scenario, 30, 400)
    four, sixteen, settled = (
        figure(scenario, trials, "joint-phase-wiener", steps=steps) for steps in (4, 16, 200)
    )
    assert (four - settled, sixteen - settled) == pytest.approx((2.5, 0.6), abs=0.3)


def test_interference_between_carriers_is_a_floor_of_its_own():
    trials = draw(PUBLISHED.updated({"ici": True}), 40, 40)
    assert 10 * np.log10(trials.observed["noise_variance"]) == pytest.approx(-31.74, abs=0.01)
    assert figure(PUBLISHED, trials, "joint-phase-wiener") == pytest.approx(-34.8, abs=0.5)


def test_with_a_known_channel_the_phase_meets_its_bound():
    trials = draw(PUBLISHED, 20, 100)
    bound = 10 * np.log10(PUBLISHED.scores()["phase"].bound(trials).mean())
    assert figure(PUBLISHED, trials, "known-channel-phase") == pytest.approx(bound, abs=0.4)


def test_the_phase_has_its_sign_and_a_pilot_in_a_null_counts_for_nothing():
    pilots = preset("wifi").pilot_grid(5)
    channel = np.exp(0.3j * np.arange(64)) * (np.arange(64) != 7)
    phase = np.array([0, 0.1, -1, 3, -3])
    received = channel * pilots * np.exp(1j * phase)[:, None]
    received[:, 7] = 5
    assert pilot_common_phase(received, channel, pilots) == pytest.approx(phase)


@pytest.mark.parametrize("cost", ["residual", "likelihood"])
def test_every_step_lowers_its_cost(cost):
    block, pilots = draw(PUBLISHED, 20, 1).observed["carriers"][0], PUBLISHED.pilots
    sent = continuous_pilots(pilots) != 0
    ratios = (block[sent] / pilots[sent]).reshape(20, 16)
    covariance = PUBLISHED.channel.time_covariance()
    rough = np.eye(20) - covariance @ np.linalg.inv(covariance + 0.01 * np.eye(20))

    def after(steps):
        phase = joint_common_phase(block, pilots, PUBLISHED.channel, 0.01, steps, cost)
        steady = np.exp(-1j * phase)[:, None] * ratios
        return np.vdot(rough @ steady if cost == "residual" else steady, rough @ steady).real

    assert np.all(np.diff([after(steps) for steps in range(8)]) < 0)


def test_the_aware_filter_is_blind_to_a_known_phase():
    trials = draw(PUBLISHED.updated({"phase_noise": 0}), 20, 2)
    steady, phase = trials.observed["carriers"], np.random.default_rng(0).uniform(-3, 3, (2, 20))
    turn = np.exp(1j * phase)[..., None]
    estimator = mmse_separable(PUBLISHED.pilots, PUBLISHED.assumed, 0.01)
    found = cpe_aware_channel(estimator, steady * turn, phase)
    np.testing.assert_allclose(found, estimator(steady) * turn, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: DttbSpectrum(f1=2e4), "f2 must be the higher"),
        (lambda: continuous_pilots(scattered_link().pilot_grid(4)), "add continuous pilots"),
        (lambda: pilot_common_phase(np.ones(8), np.ones(8), np.ones((2, 8))), "must end in"),
        (lambda: smoothness_weights(PUBLISHED.pilots, PUBLISHED.channel, 1, "x"), "choose"),
        (lambda: PUBLISHED.updated({"assumed_taps": 513}), "resolves 512"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()

"""The estimators against the papers' formulas, written out with dense matrices."""

import numpy as np
import pytest
from scipy.linalg import circulant

from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.cfo.integer import (
    half_difference_phase,
    integer_cfo,
    transfer_function,
)
from ofdmsync_golden.floating.phase_noise.channel_bounds import hybrid_bound
from ofdmsync_golden.floating.phase_noise.joint import joint_direct, search_cfo
from ofdmsync_golden.floating.phase_noise.joint_cg import joint_cg
from ofdmsync_golden.floating.phase_noise.joint_fast import joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, noise_from_magnitudes
from ofdmsync_golden.floating.phase_noise.weighted_cfo import circulant_cfo, weighted_cfo
from ofdmsync_golden.link.oscillators import DatasheetPhaseNoise, WienerPhaseNoise
from ofdmsync_golden.link.training_blocks import repeated_block
from ofdmsync_golden.scenarios.integer import IntegerScenario
from ofdmsync_golden.scenarios.joint import JointScenario
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import integer_link, joint_link
from tests.golden.phase_noise.tables import errors, trials_of

NOISE, WIENER = 1e-3, WienerPhaseNoise()
EVERY_LINK = pytest.mark.parametrize("link", [joint_link(), preset("wifi")], ids=str)
FLAT = TrainingBlock(repeated_block(joint_link()).waveform, 10)


def one_burst(link):
    trials = trials_of(JointScenario(link=link), 30, 1)
    return trials.observed["samples"][0], trials.observed["training"][0], trials.truth["channel"][0]


def published_phase(turned, projector):
    b = np.diag(turned.conj()) @ (np.eye(len(turned)) - projector) @ np.diag(turned)
    prior = NOISE / 2 * np.linalg.inv(WIENER.covariance(len(turned)))
    return np.linalg.solve(b.real + prior, b.sum(axis=1).imag)


def test_weighted_cfo_equals_the_complex_formula():
    samples, _, _ = one_burst(joint_link())
    first, second = samples.reshape(2, 32)
    difference = np.hstack([-np.eye(32), np.eye(32)])
    spread = difference @ WIENER.covariance(64) @ difference.T
    matrix = np.outer(first, first.conj()) * spread + 2 * NOISE * np.eye(32)
    expected = np.angle(first.conj() @ np.linalg.solve(matrix, second)) / np.pi
    assert weighted_cfo(samples, WIENER, NOISE) == pytest.approx(expected, abs=1e-10)


@EVERY_LINK
def test_direct_solve_equals_the_dense_formula(link):
    samples, waveform, _ = one_burst(link)
    cfo = weighted_cfo(samples, WIENER, NOISE)
    turned = samples * np.exp(-2j * np.pi * cfo * np.arange(len(samples)) / len(samples))
    s = circulant(waveform)[:, :10]
    phase = published_phase(turned, s @ np.linalg.pinv(s))
    found = joint_direct(samples, TrainingBlock(waveform, 10), cfo, WIENER, NOISE)
    np.testing.assert_allclose(found.phase, phase, atol=1e-9)
    channel = np.linalg.pinv(s) @ (turned * np.exp(-1j * phase))
    np.testing.assert_allclose(found.channel, channel, atol=1e-9)


def test_half_difference_phase_equals_the_dense_formula():
    samples, _, _ = one_burst(joint_link())
    expected = published_phase(samples, np.tile(np.eye(32), (2, 2)) / 2)
    np.testing.assert_allclose(
        half_difference_phase(samples, 0, WIENER, NOISE), expected, atol=1e-9
    )


@EVERY_LINK
@pytest.mark.parametrize("preconditioner", ["none", "circulant", "tridiagonal"])
def test_cg_reaches_the_direct_solve_and_stays(link, preconditioner):
    samples, waveform, _ = one_burst(link)
    given = (
        samples,
        TrainingBlock(waveform, 10),
        weighted_cfo(samples, WIENER, NOISE),
        WIENER,
        NOISE,
    )
    found = joint_cg(*given, iterations=400, preconditioner=preconditioner)
    np.testing.assert_allclose(found.phase, joint_direct(*given).phase, atol=1e-7)


@EVERY_LINK
def test_hybrid_bound_equals_the_inverse_fisher_matrix(link):
    _, waveform, channel = one_burst(link)
    s, size = circulant(waveform)[:, :10], len(waveform)
    clean = s @ channel
    jacobian = np.column_stack([s, 1j * s, 1j * np.arange(size) * clean, 1j * np.diag(clean)])
    fisher = 2 / NOISE * (jacobian.conj().T @ jacobian).real
    fisher[-size:, -size:] += np.linalg.inv(WIENER.covariance(size))
    block = np.linalg.inv(fisher)[:20, :20]
    rotation = np.append(-channel.imag, channel.real) / np.linalg.norm(channel)
    found = hybrid_bound(TrainingBlock(waveform, 10), channel, WIENER, NOISE)
    assert found == pytest.approx(np.trace(block) - rotation @ block @ rotation, rel=1e-6)


def test_more_taps_than_carriers_still_project():
    samples, waveform, _ = one_burst(preset("wifi"))
    loaded = np.abs(np.fft.fft(waveform)) > 1e-6
    expected = np.fft.ifft(np.fft.fft(samples) * loaded)
    np.testing.assert_allclose(TrainingBlock(waveform, 64).project(samples), expected, atol=1e-9)


ESTIMATORS = {
    "weighted": lambda samples, noise: weighted_cfo(samples, WIENER, noise),
    "circulant": lambda samples, noise: circulant_cfo(samples, WIENER, noise),
    "search": lambda samples, noise: search_cfo(samples, FLAT, WIENER, noise),
    "direct": lambda samples, noise: joint_direct(samples, FLAT, 0.1, WIENER, noise).phase,
    "cg": lambda samples, noise: joint_cg(samples, FLAT, 0.1, WIENER, noise).phase,
    "fixed-steps": lambda samples, noise: joint_fixed_steps(samples, FLAT, 0.1).phase,
    "half-difference": lambda samples, noise: half_difference_phase(samples, 0.1, WIENER, noise),
}


@pytest.mark.parametrize("name", ESTIMATORS)
def test_bursts_are_independent_of_batch_level_and_silence(name):
    estimate = ESTIMATORS[name]
    scenario = JointScenario(link=joint_link(), max_cfo=0.2)
    samples = trials_of(scenario, 30, 4).observed["samples"].reshape(2, 2, 64)
    samples[0, 1] = 0
    together = estimate(1024 * samples, 1024**2 * NOISE)
    assert np.isfinite(together).all()
    np.testing.assert_allclose(together[1, 0], estimate(samples[1, 0], NOISE), atol=1e-7)


def test_positive_offset_advances_the_phase():
    pilots, code = np.exp(2j * np.pi * np.random.default_rng(0).random((2, 32)))
    first, second = (np.tile(np.fft.ifft(row, norm="ortho"), 2) for row in (pilots, pilots * code))
    ramp = np.exp(2j * np.pi * 6.3 * np.arange(64) / 64)
    fraction = weighted_cfo(first * ramp, WIENER, NOISE)
    assert fraction == pytest.approx(0.3)
    for reach in (3, 1000):
        assert integer_cfo(first * ramp, second * ramp, code, fraction, reach) == 3
    np.testing.assert_allclose(transfer_function(first * ramp, pilots, 6.3).full, 1 / 8)


def test_noise_estimate_ignores_offset_and_phase_noise():
    samples = trials_of(JointScenario(step_deg=10), 40, 500).observed["samples"]
    assert noise_from_magnitudes(samples).mean() == pytest.approx(1e-4, rel=0.05)


@pytest.mark.parametrize(
    "scenario",
    [
        JointScenario(size=8, taps=4),
        JointScenario(phase_noise="datasheet", bound="hybrid", noise_level="difference"),
        JointScenario(link=preset("gnuradio"), noise_level="magnitudes", phase_noise="off"),
        IntegerScenario(size=10, taps=1, max_integer=0, max_fraction=0.5, antennas=2),
        IntegerScenario(link=integer_link(32, 0), assumed_taps=16, max_integer=0, max_fraction=0.5),
    ],
    ids=range(5),
)
def test_every_method_and_score_works_at_unusual_settings(scenario):
    trials = trials_of(scenario, 30, 3)
    for method in scenario.methods().values():
        estimates = method(trials.observed)
        for score in scenario.scores().values():
            if score.estimate in estimates:
                found = score.error(estimates[score.estimate], trials)
                assert found.shape == (3,) and (found < 0.5).all()
    for score in scenario.scores().values():
        assert score.bound is None or score.bound(trials).shape == (3,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TrainingBlock(np.ones(8), 9), "between 1 and"),
        (lambda: TrainingBlock(np.zeros(8), 2), "silent"),
        (lambda: joint_fixed_steps(np.ones(80), FLAT, 0), "without its prefix"),
        (lambda: joint_direct(np.ones(64), FLAT, 0, WIENER, 0), "must be positive"),
        (lambda: weighted_cfo(np.ones(63), WIENER, NOISE), "even number"),
        (lambda: transfer_function(np.ones(64), np.ones(64), 0), "each even carrier"),
        (
            lambda: joint_cg(
                np.ones(64), FLAT, 0, DatasheetPhaseNoise(), NOISE, preconditioner="tridiagonal"
            ),
            "Wiener or Gaussian",
        ),
        (lambda: JointScenario(taps=33), "repeats after 32"),
        (lambda: JointScenario(link=preset("wifi"), size=128), "leave size out"),
        (lambda: errors(JointScenario(repeated=False), "joint-direct", 30, 1), "repeated training"),
        (lambda: IntegerScenario(max_integer=15), "at most 14"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()

"""The joint estimators take the phase's covariance as an array."""

import numpy as np
import pytest

from ofdmsync import models
from ofdmsync.configs import load_config, save_config
from ofdmsync.cores import JointCgConfig, JointFastConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.scenarios.phase_noise import squared_error

TIMES = np.arange(64)
WALK = np.radians(2) ** 2 * (np.minimum.outer(TIMES, TIMES) + 1)
TRAINING = models.TrainingBlock(JointFastConfig().block.waveform, 10)
TAPS = np.array([0.8, 0.5j, 0, -0.3])
NOISE = 1e-4


def received(covariance, count):
    rng = np.random.default_rng(0)
    phase = rng.multivariate_normal(np.zeros(64), covariance, count, method="cholesky")
    return add_noise(rng, TRAINING.receive(TAPS) * np.exp(1j * phase), 40)


SAMPLES = received(WALK, 3)
CALLS = {
    "direct": lambda prior: models.joint_direct(SAMPLES, TRAINING, 0, prior, NOISE).phase,
    "cg": lambda prior: models.joint_cg(SAMPLES, TRAINING, 0, prior, NOISE).phase,
    "circulant cg": lambda prior: (
        models.joint_cg(
            SAMPLES, TRAINING, 0, prior, NOISE, circulant=True, preconditioner="circulant"
        ).phase
    ),
    "search": lambda prior: models.search_cfo(SAMPLES, TRAINING, prior, NOISE),
    "weighted": lambda prior: models.weighted_cfo(SAMPLES, prior, NOISE),
    "circulant": lambda prior: models.circulant_cfo(SAMPLES, prior, NOISE),
    "bound": lambda prior: models.hybrid_bound(TRAINING, TAPS, prior, NOISE),
}
TAKERS = CALLS | {
    "fixed steps": lambda matrix: models.joint_fixed_steps(SAMPLES, TRAINING, 0, covariance=matrix),
    "joint-fast": lambda matrix: JointFastConfig(covariance=matrix),
    "joint-cg": lambda matrix: JointCgConfig(covariance=matrix),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_matrix_gives_what_its_model_gives(call):
    assert call(WALK) == pytest.approx(call(models.WienerPhaseNoise(step_deg=2)), rel=1e-5)


def test_a_spur_that_no_model_has_is_removed():
    spur = 0.05**2 * np.cos(2 * np.pi * 0.11 * np.subtract.outer(TIMES, TIMES)) + 1e-7 * np.eye(64)
    samples, taps = received(spur, 100), np.tile(TAPS, (100, 1))
    matched, walk = (
        squared_error(models.joint_direct(samples, TRAINING, 0, prior, NOISE).channel, taps)
        for prior in (spur, models.WienerPhaseNoise(step_deg=2))
    )
    assert matched.mean() < 1.2 * 10 * NOISE / 64 < walk.mean()


def test_the_tridiagonal_forms_take_the_walk_that_drifts_as_far(tmp_path):
    by_step = models.joint_fixed_steps(SAMPLES, TRAINING, 0, step_deg=2)
    assert TAKERS["fixed steps"](WALK).phase == pytest.approx(by_step.phase)
    config = JointFastConfig(covariance=WALK)
    assert config.smoother.step_deg == pytest.approx(2)
    assert load_config(save_config(config, tmp_path / "config.toml")) == config
    with pytest.raises(InputError, match="covariance in rad²"):
        JointFastConfig(covariance=np.degrees(np.degrees(WALK)))


@pytest.mark.parametrize("call", TAKERS.values(), ids=TAKERS)
@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (WALK[:32, :32], r"shape \(32, 32\): give \(64, 64\)"),
        (WALK[0], "shape|a list"),
        (np.triu(WALK), "not symmetric"),
        (np.ones((64, 64)), "not positive definite"),
        (-WALK, "not positive definite"),
        (WALK * np.nan, "finite"),
        (WALK * 1j, "finite"),
        ([[1, 0], [0]], "several lengths"),
    ],
)
def test_a_wrong_matrix_is_refused(call, matrix, cause):
    with pytest.raises(InputError, match=cause):
        call(matrix)

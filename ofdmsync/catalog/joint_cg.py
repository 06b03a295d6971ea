"""`joint-cg`: offset, phase noise and channel by conjugate gradients."""

import numpy as np

from ofdmsync.catalog import shared_joint
from ofdmsync.catalog.entry import Entry
from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_golden.fixed.phase_noise.joint_cg import JointCgModel
from ofdmsync_golden.floating.phase_noise.joint import JointEstimate
from ofdmsync_golden.floating.phase_noise.joint_cg import joint_cg
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock
from ofdmsync_golden.floating.phase_noise.weighted_cfo import weighted_cfo
from ofdmsync_golden.link.oscillators import WienerPhaseNoise
from ofdmsync_hdl.phase_noise.joint_cg import JointCg


def _solve(
    config: JointCgConfig, samples: Complex, training: TrainingBlock, cfo: Real, noise: Real
) -> JointEstimate:
    prior = WienerPhaseNoise(step_deg=config.step_deg), np.maximum(noise, 2.0**-config.noise_bits)
    if config.weighted_cfo:
        cfo = weighted_cfo(samples * np.repeat([1, config.block.sign], config.half), *prior)
    return joint_cg(
        samples,
        training,
        cfo,
        *prior,
        iterations=config.iterations,
        preconditioner="tridiagonal" if config.preconditioned else "none",
    )


JOINT_CG = Entry(
    name="joint-cg",
    summary="Carrier offset, phase noise and channel from one block, by conjugate gradients",
    small=JointCgConfig(**shared_joint.SMALL, lanes=1, iterations=2),
    model=JointCgModel,
    rtl=JointCg,
    stimuli=shared_joint.stimuli,
    comparison=shared_joint.COMPARISON,
    capture=shared_joint.on_recordings(_solve, JointCgModel),
)

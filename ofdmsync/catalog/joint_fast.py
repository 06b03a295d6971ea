"""`joint-fast`: offset, phase noise and channel by fixed steps."""

from ofdmsync.catalog import shared_joint
from ofdmsync.catalog.entry import Entry
from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.phase_noise.joint_fast import JointFastConfig
from ofdmsync_golden.fixed.phase_noise.joint_fast import JointFastModel
from ofdmsync_golden.floating.phase_noise.joint import JointEstimate
from ofdmsync_golden.floating.phase_noise.joint_fast import joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock
from ofdmsync_hdl.phase_noise.joint_fast import JointFast


def _solve(
    config: JointFastConfig, samples: Complex, training: TrainingBlock, cfo: Real, noise: Real
) -> JointEstimate:
    step_deg, steps = config.step_deg, config.step_sizes
    return joint_fixed_steps(
        samples, training, cfo, step_deg=step_deg, noise_variance=noise, steps=steps
    )


JOINT_FAST = Entry(
    name="joint-fast",
    summary="Carrier offset, phase noise and channel from one training block, by fixed steps",
    small=JointFastConfig(**shared_joint.SMALL, steps=2),
    model=JointFastModel,
    rtl=JointFast,
    stimuli=shared_joint.stimuli,
    comparison=shared_joint.COMPARISON,
    capture=shared_joint.on_recordings(_solve, JointFastModel),
)

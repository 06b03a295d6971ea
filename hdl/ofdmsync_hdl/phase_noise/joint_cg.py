"""Offset, phase noise and channel, with the phase found by conjugate gradients."""

from collections.abc import Sequence

from amaranth import Value

from ofdmsync_golden.config.phase_noise.joint_cg import JointCgConfig
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.phase_noise.cg_phase import CgPhase
from ofdmsync_hdl.phase_noise.channel_projection import Projection
from ofdmsync_hdl.phase_noise.joint import JointCore
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.weighted_cfo import weighted_correlation
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate


class JointCg(JointCore[JointCgConfig]):
    """Each iteration projects the burst, times a direction, on the channels."""

    def find_phase(
        self, steps: Sequencer, front: MooseFrontEnd, projection: Projection, lanes: Sequence[Lane]
    ) -> Value:
        c = self.config
        if c.weighted_cfo:
            correlation = weighted_correlation(c.weighting, steps, front, lanes[0])
            kept = truncate(
                correlation.wrap(c.moose_bits), c.moose_bits - c.angle.input_bits
            ).keep()
            front.aim(steps.run("weighted angle").steady(kept))
            front.lay_ramp(steps.run("weighted ramp"))

        def project() -> None:
            projection.fit(steps, "fit")
            projection.rebuild(steps, "rebuild")

        steps.m.submodules.phase = phase = CgPhase(c.phase_solve, front, projection, lanes[0])
        return phase.solve(steps, project)

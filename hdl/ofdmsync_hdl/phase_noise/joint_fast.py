"""Offset, phase noise and channel by a fixed number of over-relaxed tridiagonal solves."""

from collections.abc import Sequence

from amaranth import Array, Signal, Value, signed

from ofdmsync_golden.config.phase_noise.joint_fast import STEP_POINT, JointFastConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.phase_noise.channel_projection import Projection
from ofdmsync_hdl.phase_noise.joint import JointCore
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.phase_smoother import PhaseSmoother


class JointFast(JointCore[JointFastConfig]):
    """Each step cleans the burst, projects it on the channels, and smooths the phase between."""

    def find_phase(
        self, steps: Sequencer, front: MooseFrontEnd, projection: Projection, lanes: Sequence[Lane]
    ) -> Value:
        m, c, bits = steps.m, self.config, self.config.word_bits
        m.submodules.smoother = smoother = PhaseSmoother(c.smoother, front.powers, front.phases)
        m.submodules.cleaned = cleaned = FrameBuffer(c.length, signed(bits), is_complex=True)
        lane, *others = lanes
        if not others:
            m.submodules.spare = spare = Lane(bits, bits)
            others = [spare]
        smoother.factor(steps, front.noise)

        index = front.paired(steps.run("fold"))
        sample = front.cleaned(index)
        cleaned.write(index, sample)
        projection.fold(sample)
        projection.fit(steps, "fit")
        projection.rebuild(steps, "rebuild")

        index = steps.run("forward").index
        reference = projection.read(index)
        gradient = lane.multiply(cleaned.read(index, along=reference), reference, conjugate=True).q
        row, target = smoother.solve(steps, gradient, others[0])

        size = Signal(range(max(c.step_codes) + 1), reset_less=True)
        m.d.sync += size.eq(Array(c.step_codes)[steps.round("steps")])
        phase = front.phases.read(row, along=target)
        change = lane.multiply((target - phase).register().saturate(bits), size) >> STEP_POINT
        front.phases.write(row, (phase + change).register().saturate(bits))
        return smoother.overflowed

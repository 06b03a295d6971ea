"""`joint-fast`: carrier offset, phase noise and channel by over-relaxed tridiagonal solves."""

from amaranth import Array, Signal, Value, signed

from ofdmsync_golden.config.phase_noise.joint_fast import STEP_POINT, JointFastConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.phase_noise.channel_projection import Projection
from ofdmsync_hdl.phase_noise.front_end import FrontEnd
from ofdmsync_hdl.phase_noise.joint import JointCore
from ofdmsync_hdl.phase_noise.phase_smoother import PhaseSmoother


class JointFast(JointCore[JointFastConfig]):
    """A block of N `samples` in; `result`, `channel` and N words of `phase`, in turns, out.

    Each of the config's `steps` derotates the block by θ, projects it on the signal subspace,
    smooths its phase z against that, and sets θ += ω·(z - θ). `settings` may give the offset.
    """

    def find_phase(
        self, steps: Sequencer, front_end: FrontEnd, projection: Projection, lanes: list[Lane]
    ) -> Value:
        m, c, bits = steps.m, self.config, self.config.word_bits
        smoother = PhaseSmoother(c.smoother, front_end.powers, front_end.phases)
        m.submodules.smoother = smoother
        m.submodules.derotated = derotated = FrameBuffer(c.length, signed(bits), is_complex=True)
        lane, *others = lanes
        if not others:
            m.submodules.spare = spare = Lane(bits, bits)
            others = [spare]
        smoother.factor(steps, front_end.noise)

        index = front_end.interleaved_index(steps.run("fold"))
        sample = front_end.derotated(index)
        derotated.write(index, sample)
        projection.fold(sample)
        projection.project(steps)

        index = steps.run("forward").index
        reference = projection.read(index)
        sample = derotated.read(index, along=reference)
        gradient = lane.multiply(sample, reference, conjugate=True).q
        row, target = smoother.solve(steps, gradient, others[0])

        step_size = Signal(range(max(c.step_codes) + 1), reset_less=True)
        m.d.sync += step_size.eq(Array(c.step_codes)[steps.round("steps")])
        phase = front_end.phases.read(row, along=target)
        change = lane.multiply((target - phase).register().saturate(bits), step_size) >> STEP_POINT
        front_end.phases.write(row, (phase + change).register().saturate(bits))
        return smoother.overflowed

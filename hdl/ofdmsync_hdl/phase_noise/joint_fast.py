"""`joint-fast`: carrier offset, phase noise and channel by over-relaxed tridiagonal solves."""

from amaranth import Array, Signal, Value, signed

from ofdmsync_golden.config.phase_noise.channel_projection import RowProjectionConfig
from ofdmsync_golden.config.phase_noise.joint_fast import STEP_POINT, JointFastConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.phase_noise.channel_projection import Projection
from ofdmsync_hdl.phase_noise.front_end import FrontEnd
from ofdmsync_hdl.phase_noise.joint import JointCore
from ofdmsync_hdl.phase_noise.moose_front_end import OverlappedFrontEnd
from ofdmsync_hdl.phase_noise.phase_smoother import PhaseSmoother
from ofdmsync_hdl.phase_noise.row_projection import RowProjection
from ofdmsync_hdl.phase_noise.word_arithmetic import word_lane


class JointFast(JointCore[JointFastConfig]):
    """A block of N `samples` in; `result`, `channel` and N words of `phase`, in turns, out.

    Each of the config's `steps` derotates the block by θ, projects it on the signal subspace,
    smooths its phase z against that, and sets θ += ω·(z - θ). `settings` may give the offset.

    At high speed the steps overlap, so the front end, the projection and the solver share no lane.
    """

    def arithmetic(self) -> tuple[list[Lane], Projection]:
        c = self.config
        if not isinstance(c.projector, RowProjectionConfig):
            return super().arithmetic()
        lanes = [word_lane(c.word_bits, c.length) for _ in range(1 + c.projector.lanes)]
        return lanes, RowProjection(c.projector, lanes[1:])

    def front_end(self, steps: Sequencer, projection: Projection, lanes: list[Lane]) -> FrontEnd:
        if self.config.speed == "normal":
            return super().front_end(steps, projection, lanes)
        first, second, *_ = lanes
        return OverlappedFrontEnd(self.config, steps, first, second, self.samples, self.settings)

    def phase_flow(self, steps: Sequencer, channel: Flow) -> Flow:
        if self.config.speed == "normal":
            return super().phase_flow(steps, channel)
        return Flow(channel.step, self.config.length, 1)

    def find_phase(
        self, steps: Sequencer, front_end: FrontEnd, projection: Projection, lanes: list[Lane]
    ) -> Value:
        m, c, bits = steps.m, self.config, self.config.word_bits
        smoother = PhaseSmoother(c.smoother, front_end.powers, front_end.phases)
        m.submodules.smoother = smoother
        m.submodules.derotated = derotated = FrameBuffer(c.length, signed(bits), is_complex=True)
        lane, *others = lanes
        if not others or c.speed == "high":
            m.submodules.spare = spare = Lane(bits, bits)
            others = [spare]
        smoother.factor(steps, front_end.noise)

        flow = steps.run("fold")
        index = front_end.interleaved_index(flow, projection.row(flow))
        sample = front_end.derotated(index)
        derotated.write(index, sample)
        projection.fold(sample)
        projection.project(steps)

        index = smoother.index(steps.run("forward"))
        reference = projection.read(index)
        sample = derotated.read(index, along=reference)
        gradient = lane.multiply(sample, reference, conjugate=True).q
        row, target = smoother.solve(steps, gradient, others[0])

        step_size = Signal(range(max(c.step_codes) + 1), reset_less=True)
        with m.If(index.flow.step.active):  # the round may move on before `backward` ends
            m.d.sync += step_size.eq(Array(c.step_codes)[steps.round("steps")])
        phase = front_end.phases.read(row, along=target)
        idle = others[0] if c.speed == "high" else lane
        change = idle.multiply((target - phase).register().saturate(bits), step_size) >> STEP_POINT
        front_end.phases.write(row, (phase + change).register().saturate(bits))
        return smoother.overflowed

"""The phase smoother, (diag(w) + μ·D)·z = w·θ + g, whose terms its config names."""

from amaranth import Elaboratable, Module, Value

from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES
from ofdmsync_golden.config.phase_noise.phase_smoother import GUARD_BITS, PhaseSmootherConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import times_constant
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver
from ofdmsync_hdl.parts.two_sided import TwoSidedSolver, zigzag
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate


def sample_powers(c: PhaseSmootherConfig, lane: Lane, samples: Timed) -> Timed:
    """w = |sample|², in the samples' own format without the sign bit."""
    square = lane.multiply(samples, samples, conjugate=True).i
    return (square >> c.point).saturate(c.word_bits)[:-1].register()


def prior_weight(c: PhaseSmootherConfig, noise: Timed) -> Timed:
    """μ = N0/(2α²), clamped, in the format of the tridiagonal solver's couplings."""
    (mantissa, drop), bits = c.prior_weight_factor, c.solver_bits - 1
    unclamped, least = truncate(times_constant(noise, mantissa), drop), c.least_prior_weight
    limited = select(unclamped >> bits != 0, (1 << bits) - 1, unclamped[:bits]).register()
    return select(limited >> (least.bit_length() - 1) == 0, least, limited)


class PhaseSmoother(Elaboratable):
    """Reads θ from the buffer `phases` and w from `powers`, both the caller's."""

    def __init__(self, c: PhaseSmootherConfig, powers: FrameBuffer, phases: FrameBuffer) -> None:
        self._config, self._powers, self._phases = c, powers, phases
        self._solver = (TwoSidedSolver if c.two_sided else TridiagonalSolver)(c.ladder)
        self.overflowed = self._solver.overflowed

    def factor(self, steps: Sequencer, noise: Value) -> None:
        """Fill the `factor_steps`."""
        c = self._config
        coupling = prior_weight(c, steps.run("prior weight").steady(noise)).keep()
        flow = steps.run("factor")

        def weight(index: Timed) -> Timed:
            return self._weight(index) << (c.ladder.weight_point - c.weight_point)

        if isinstance(self._solver, TwoSidedSolver):
            self._solver.factor(flow, weight, coupling)
        else:
            self._solver.factor(weight(flow.index), coupling)

    def index(self, flow: Flow) -> Timed:
        """The sample that each word of the step `forward` stands for."""
        return zigzag(flow.index, self._config.order) if self._config.two_sided else flow.index

    def solve(self, steps: Sequencer, gradient: Timed, lane: Lane) -> tuple[Timed, Timed]:
        """The sample's index and its smoothed phase z, in the step `backward`.

        `gradient` is Im(conj(reference)·derotated), exact, in `forward`, where `lane` is idle.
        """
        c, flow = self._config, gradient.flow
        gradient = truncate(gradient, c.gradient_drop)
        gradient = (gradient + (gradient >> 2)).register()  # from radians to eighths of a turn
        index = self.index(flow).register(max(gradient.stage - READ_STAGES - LANE_STAGES, 0))
        weighted = lane.multiply(self._phases.read(index), self._weight(index))
        right = (truncate(weighted, c.weighted_drop) + gradient).register()
        self._solver.forward(right.narrow(GUARD_BITS, c.solver_bits + 1))
        row, solution = self._solver.backward(steps.run("backward"))
        return row, truncate(solution, c.solver_bits - c.word_bits)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.solver = self._solver
        return m

    def _weight(self, index: Timed) -> Timed:
        return self._powers.read(index) >> (self._config.point - self._config.weight_point) | 1

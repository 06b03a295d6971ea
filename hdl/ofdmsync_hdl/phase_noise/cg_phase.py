"""The MAP phase, K·θ = q by conjugate gradients. Its config gives K and q."""

from amaranth import Elaboratable, Module, Signal, Value, signed
from amaranth.lib import data

from ofdmsync_golden.config.phase_noise.cg_phase import RANGE_BITS, CgPhaseConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.kernels.cg_solver import CgSolver
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver
from ofdmsync_hdl.phase_noise.channel_projection import HalfAverager
from ofdmsync_hdl.phase_noise.front_end import FrontEnd
from ofdmsync_hdl.phase_noise.phase_prior import CirculantPrior, RandomWalkPrior
from ofdmsync_hdl.phase_noise.phase_smoother import prior_weight
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate
from ofdmsync_hdl.streams import new_stream


class CgPhase(Elaboratable):
    """Gives `CgSolver` its products K·p and its preconditioner, on the caller's `lane`."""

    def __init__(
        self, c: CgPhaseConfig, front_end: FrontEnd, projection: HalfAverager, lane: Lane
    ) -> None:
        self._config, self._front_end = c, front_end
        self._projection, self._lane = projection, lane
        order, word, bits = c.smoother.order, signed(c.smoother.word_bits), c.solver.bits
        self._solver = CgSolver(c.solver)
        self._real_lane = Lane(bits + 2, max(c.smoother.solver_bits, bits))
        self._samples, self._scaled = (FrameBuffer(order, word, is_complex=True) for _ in range(2))
        self._prior = CirculantPrior(c.circulant) if c.circulant else RandomWalkPrior(order, bits)
        self._radians = FrameBuffer(order, signed(bits)) if c.linearisations > 1 else None
        self._progress = new_stream(data.StructLayout({"unfinished": 1}))

    def solve(self, steps: Sequencer) -> Value:
        """Fill the config's steps, which write `front_end.phases`. Return their overflow flag."""
        c, front_end, flow = self._config, self._front_end, steps.run("derotate")
        samples = front_end.derotated(flow.index)
        self._samples.write(flow.index, samples)
        self._scaled.write(flow.index, samples)
        if self._radians:
            self._prior.store(self._phase_so_far(steps, flow))
        unfinished = flow.steady(1).keep()
        noise = steps.run("prior weight").steady(front_end.noise)
        coupling = prior_weight(c.smoother, noise).keep()

        steps.only_if("passes", unfinished)
        iterating = steps.round("passes") != 0
        steps.only_if("new direction", iterating)
        if c.preconditioned:
            self._precondition(steps, coupling)
        self._store_direction(steps.receive("direction", self._solver.direction))
        self._prior.multiply(steps, self._lane)
        self._projection.fold(self._scaled.read(front_end.interleaved_index(steps.run("fold"))))
        self._projection.project(steps)
        self._send_product(steps.run("product"), coupling, iterating)
        steps.receive("poll", self._progress)["unfinished"].keep(unfinished)

        (factor, drop), flow = c.turns_factor, steps.receive("solution", self._solver.solution)
        radians = flow["value"]
        if self._radians:
            radians = (radians + self._phase_so_far(steps, flow)).register()
            radians = radians.saturate(c.solver.bits).register()
            self._radians.write(flow.index, radians)
        turns = self._real_lane.multiply(radians, factor)
        front_end.phases.write(flow.index, turns.narrow(drop, c.smoother.word_bits))
        overflowed = Signal()
        overflows = steps.receive("status", self._solver.result)["status"] == Status.OVERFLOW
        earlier = overflowed & (steps.round("linearisations") != 0) if self._radians else 0
        return (overflows | earlier).keep(overflowed)

    def elaborate(self, platform: object) -> Module:
        m, solver = Module(), self._solver
        m.submodules.solver, m.submodules.real_lane = solver, self._real_lane
        m.submodules.samples, m.submodules.scaled = self._samples, self._scaled
        m.submodules.prior = self._prior
        if self._radians:
            m.submodules.radians = self._radians
        # The solver may stop early: its next word tells whether it asks again or has finished.
        request = solver.residual if self._config.preconditioned else solver.direction
        m.d.comb += self._progress.valid.eq(request.valid | solver.solution.valid)
        m.d.comb += self._progress.payload.unfinished.eq(request.valid)
        return m

    def _phase_so_far(self, steps: Sequencer, flow: Flow) -> Timed:
        """θ, in the solver's format."""
        assert self._radians
        return select(steps.round("linearisations") != 0, self._radians.read(flow.index), 0)

    def _precondition(self, steps: Sequencer, coupling: Signal) -> None:
        """Solve (diag(|y|²) + μ·D)·x = residual. Its errors, even saturation, only slow CG down."""
        m, c, ladder = steps.m, self._config, self._config.smoother.ladder
        m.submodules.preconditioner = tridiagonal = TridiagonalSolver(ladder)
        m.submodules.corrections = corrections = FrameBuffer(ladder.order, signed(ladder.bits))
        power = self._front_end.powers.read(steps.run("factor").index)
        tridiagonal.factor(truncate(power, c.smoother.point - ladder.weight_point) | 1, coupling)
        residual = steps.receive("forward", self._solver.residual)["value"]
        tridiagonal.forward(truncate(residual, c.residual_drop))
        corrections.write(*tridiagonal.backward(steps.run("backward")))
        flow = steps.run("correction")
        flow.send(self._solver.correction, value=corrections.read(flow.index))

    def _store_direction(self, flow: Received) -> None:
        """Store y·p for the search direction p, and give p to the prior."""
        c, direction = self._config, flow["value"]
        scaled = self._lane.multiply(self._samples.read(flow.index), direction)
        self._scaled.write(flow.index, scaled.narrow(c.solver.bits - 1, c.smoother.word_bits))
        self._prior.store(direction)

    def _send_product(self, flow: Flow, coupling: Signal, iterating: Value) -> None:
        """Send q in the first pass, and K·p in the others."""
        c, scaled = self._config, self._scaled.read(flow.index)
        loaded = (scaled + (scaled >> c.leak_shift)).register()
        error = (loaded - self._projection.read(flow.index)).register()
        error = error.saturate(c.smoother.word_bits).register()
        sample = self._samples.read(flow.index, along=error)
        data_term = truncate(self._lane.multiply(error, sample, conjugate=True), c.error_drop)
        is_product = flow.steady(iterating).register()
        prior = self._real_lane.multiply(self._prior.read(flow, error), coupling)
        prior, right = truncate(prior, c.prior_drop), data_term.q
        if self._radians:
            right = (right - (prior << RANGE_BITS)).register().saturate(c.solver.input_bits)
        flow.send(self._solver.right, value=right.register().when(~is_product))
        flow.send(self._solver.product, value=(data_term.i + prior).register().when(is_product))

"""The most probable phase by conjugate gradients, inside a core's steps."""

from collections.abc import Callable
from typing import Any

from amaranth import Elaboratable, Module, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.phase_noise.cg_phase import CgPhaseConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.kernels.cg_solver import CgSolver
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver
from ofdmsync_hdl.phase_noise.channel_projection import HalfAverager
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.phase_smoother import stiffness
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate


class CgPhase(Elaboratable):
    """Serves the open solver as its operator and its preconditioner, on the core's `lane`."""

    def __init__(
        self, plan: CgPhaseConfig, front: MooseFrontEnd, halves: HalfAverager, lane: Lane
    ) -> None:
        self._plan, self._front, self._halves, self._lane = plan, front, halves, lane
        order, word, bits = plan.smoother.order, signed(plan.smoother.word_bits), plan.solver.bits
        self._solver = CgSolver(plan.solver)
        self._real_lane = Lane(bits + 2, max(plan.smoother.solver_bits, bits))
        self._turned, self._scaled = (FrameBuffer(order, word, is_complex=True) for _ in range(2))
        self._rises = FrameBuffer(order, signed(bits + 1))
        self._next = stream.Signature(data.StructLayout({"asks": 1})).create()

    def solve(self, steps: Sequencer, project: Callable[[], None] = lambda: None) -> Value:
        """Fill the plan's steps, which write the front's `phases`. Tell if they left their range.

        `project` fills the plan's `projecting` steps.
        """
        plan, front, flow = self._plan, self._front, steps.run("clean")
        turned = front.cleaned(flow.index)
        self._turned.write(flow.index, turned)
        self._scaled.write(flow.index, turned)
        asks = flow.steady(1).keep()
        coupling = stiffness(plan.smoother, steps.run("stiffness").steady(front.noise)).keep()

        steps.only_if("passes", asks)
        iterating = steps.round("passes") != 0
        steps.only_if("direct", iterating)
        if plan.preconditioned:
            self._precondition(steps, coupling)
        self._scale(steps.receive("direction", self._solver.direction))
        self._halves.fold(self._scaled.read(front.paired(steps.run("fold"))))
        project()
        self._answer(steps.run("answer"), coupling, iterating)
        steps.receive("poll", self._next)["asks"].keep(asks)

        (factor, drop), flow = plan.turns_factor, steps.receive("solution", self._solver.solution)
        turns = self._real_lane.multiply(flow["value"], factor)
        front.phases.write(flow.index, turns.narrow(drop, plan.smoother.word_bits))
        return (steps.receive("verdict", self._solver.result)["status"] == Status.OVERFLOW).keep()

    def elaborate(self, platform: Any) -> Module:
        m, solver = Module(), self._solver
        m.submodules.solver, m.submodules.real_lane = solver, self._real_lane
        m.submodules.turned, m.submodules.scaled = self._turned, self._scaled
        m.submodules.rises = self._rises
        # The solver may stop early: its next word tells whether it asks again or has finished.
        asking = solver.residual if self._plan.preconditioned else solver.direction
        m.d.comb += self._next.valid.eq(asking.valid | solver.solution.valid)
        m.d.comb += self._next.payload.asks.eq(asking.valid)
        return m

    def _precondition(self, steps: Sequencer, coupling: Signal) -> None:
        """Its errors, saturation too, only slow the solver down."""
        m, plan, ladder = steps.m, self._plan, self._plan.smoother.ladder
        m.submodules.preconditioner = tridiagonal = TridiagonalSolver(ladder)
        m.submodules.corrections = corrections = FrameBuffer(ladder.order, signed(ladder.bits))
        power = self._front.powers.read(steps.run("factor").index)
        tridiagonal.factor(truncate(power, plan.smoother.point - ladder.weight_point) | 1, coupling)
        residual = steps.receive("forward", self._solver.residual)["value"]
        tridiagonal.forward(truncate(residual, plan.residual_drop))
        corrections.write(*tridiagonal.backward(steps.run("backward")))
        flow = steps.run("correction")
        flow.send(self._solver.correction, value=corrections.read(flow.index))

    def _scale(self, flow: Received) -> None:
        """Store y·p, and how p rises to each sample."""
        plan, direction = self._plan, flow["value"]
        scaled = self._lane.multiply(self._turned.read(flow.index), direction)
        self._scaled.write(flow.index, scaled.narrow(plan.solver.bits - 1, plan.smoother.word_bits))
        self._rises.write(flow.index, (direction - direction.previous()).register())

    def _answer(self, flow: Flow, coupling: Signal, iterating: Value) -> None:
        """Send q in the first pass, and K·p in the others."""
        plan, scaled = self._plan, self._scaled.read(flow.index)
        leaky = (scaled + (scaled >> plan.leak_shift)).register()
        rest = (leaky - self._halves.read(flow.index)).register()
        rest = rest.saturate(plan.smoother.word_bits).register()
        misfit = self._lane.multiply(
            rest, self._turned.read(flow.index, along=rest), conjugate=True
        )
        misfit, later = truncate(misfit, plan.misfit_drop), flow.steady(iterating).register()
        flow.send(self._solver.right, value=misfit.q.register().when(~later))
        prior = self._real_lane.multiply(self._bend(flow, rest), coupling)
        product = (misfit.i + truncate(prior, plan.prior_drop)).register()
        flow.send(self._solver.product, value=product.when(later))

    def _bend(self, flow: Flow, along: Timed) -> Timed:
        """D·p. The zero after each pass's final sample serves as the next one's first rise."""
        rise = self._rises.read((flow.index + 1).register(), along=along)
        rise = select(flow.last, 0, rise).register()
        return (rise.previous() - rise).register()

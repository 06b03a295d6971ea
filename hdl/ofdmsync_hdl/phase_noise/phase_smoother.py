"""Smooths a phase as a random walk, inside a core's steps."""

from typing import Any

from amaranth import Elaboratable, Module, Value

from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES
from ofdmsync_golden.config.phase_noise.phase_smoother import GUARD_BITS, PhaseSmootherConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver
from ofdmsync_hdl.phase_noise.word_arithmetic import times_constant, truncate


def sample_powers(plan: PhaseSmootherConfig, lane: Lane, samples: Timed) -> Timed:
    square = lane.multiply(samples, samples, conjugate=True).i
    return (square >> plan.point).saturate(plan.word_bits)[:-1].register()


def stiffness(plan: PhaseSmootherConfig, noise: Timed) -> Timed:
    """μ, as the ladder's coupling."""
    (mantissa, drop), bits = plan.stiffness_factor, plan.solver_bits - 1
    free, least = truncate(times_constant(noise, mantissa), drop), plan.least_stiffness
    limited = select(free >> bits != 0, (1 << bits) - 1, free[:bits]).register()
    return select(limited >> (least.bit_length() - 1) == 0, least, limited)


class PhaseSmoother(Elaboratable):
    """Solves for the phase in `phases`, against the weights in `powers`."""

    def __init__(self, plan: PhaseSmootherConfig, powers: FrameBuffer, phases: FrameBuffer) -> None:
        self._plan, self._powers, self._phases = plan, powers, phases
        self._solver = TridiagonalSolver(plan.ladder)
        self.overflowed = self._solver.overflowed

    def factor(self, steps: Sequencer, noise: Value) -> None:
        """Fill the plan's `factor_steps`."""
        plan = self._plan
        coupling = stiffness(plan, steps.run("stiffness").steady(noise)).keep()
        weight = self._weight(steps.run("factor").index)
        self._solver.factor(weight << (plan.ladder.weight_point - plan.weight_point), coupling)

    def solve(self, steps: Sequencer, gradient: Timed, lane: Lane) -> tuple[Timed, Timed]:
        """The row and z there, in the step `backward`.

        `gradient` is Im(conj(reference)·cleaned), exact, in `forward`, where `lane` is idle.
        """
        plan, flow = self._plan, gradient.flow
        gradient = truncate(gradient, plan.gradient_drop)
        gradient = (gradient + (gradient >> 2)).register()
        index = flow.index.register(max(gradient.stage - READ_STAGES - LANE_STAGES, 0))
        weighted = lane.multiply(self._phases.read(index), self._weight(index))
        right = (truncate(weighted, plan.weighted_drop) + gradient).register()
        self._solver.forward(right.narrow(GUARD_BITS, plan.solver_bits + 1))
        row, solution = self._solver.backward(steps.run("backward"))
        return row, truncate(solution, plan.solver_bits - plan.word_bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.solver = self._solver
        return m

    def _weight(self, index: Timed) -> Timed:
        return self._powers.read(index) >> (self._plan.point - self._plan.weight_point) | 1

"""The solver with the ranges of phase-noise estimation: large couplings beside small weights."""

import numpy as np
import pytest
from amaranth import Module, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.parts import tridiagonal as plan
from ofdmsync_golden.config.parts.schedule import Schedule, Step
from ofdmsync_golden.fixed.parts.tridiagonal import factor, factor_halves, solve, solve_halves
from ofdmsync_golden.floating.kernels.tridiagonal import solve_tridiagonal
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver
from ofdmsync_hdl.parts.two_sided import TwoSidedSolver, zigzag
from tests.support import run_streams

POINTS = {"weight_point": 10, "coupling_point": 7, "right_point": 13, "solution_point": 16}


def system(rng, order, coupling):
    """Codes of the weights and of b, for a phase walk of 0.5° steps; and the exact solution."""
    weights = np.rint(rng.exponential(size=order) * 2**10).astype(int)
    beside = np.full(order - 1, -coupling)
    diagonal = weights / 2**10 + coupling * np.r_[1, np.full(order - 2, 2), 1]
    phase = np.cumsum(np.radians(0.5) * rng.standard_normal(order))
    right = np.rint(weights * phase * 8)
    return weights, right.astype(int), solve_tridiagonal(diagonal, beside, right / 2**13)


@pytest.mark.parametrize("order", [64, 256])
@pytest.mark.parametrize("coupling", [1 / 16, 1, 16, 512])
def test_the_phase_is_within_a_milliradian_and_the_lsb_of_f_over_the_least_pivot(order, coupling):
    ladder, rng = plan.Ladder(order=order, **POINTS), np.random.default_rng(0)
    for _ in range(50):
        weights, right, exact = system(rng, order, coupling)
        factors = factor(ladder, weights, int(coupling * 2**7))
        found, overflowed = solve(ladder, factors, right)
        assert not (overflowed or factors.singular)
        assert np.abs(found / 2**16 - exact).max() < 1e-3 + 2.0**-13 / coupling


@pytest.mark.parametrize("order", [8, 46, 64])
@pytest.mark.parametrize("coupling", [1 / 16, 1, 16, 512])
def test_the_solve_from_both_ends_is_as_close(order, coupling):
    ladder, rng = plan.Ladder(order=order, **POINTS), np.random.default_rng(0)
    for _ in range(50):
        weights, right, exact = system(rng, order, coupling)
        halves = factor_halves(ladder, weights, int(coupling * 2**7))
        found, overflowed = solve_halves(ladder, halves, right)
        assert not overflowed
        assert np.abs(found / 2**16 - exact).max() < 1e-3 + 2.0**-13 / coupling


@pytest.mark.parametrize("gain", [1, 60], ids=["in range", "saturating"])
def test_the_two_sided_solver_equals_its_model(gain):
    order, m = 10, Module()
    ladder = plan.Ladder(order=order, **POINTS)
    weights, right, _ = system(np.random.default_rng(2), order, 1)
    right = np.clip(gain * (right + 2000), -(1 << 17), (1 << 17) - 1)
    word = data.StructLayout({"value": signed(18), "overflowed": 1, "last": 1})
    sink = stream.Signature(word).create()
    m.submodules.solver = solver = TwoSidedSolver(ladder)
    m.submodules.weights = weight_table = Table(weights, signed(18))
    m.submodules.right = right_table = Table(right, signed(18))
    m.submodules.solution = solution = FrameBuffer(order, signed(18))
    schedule = Schedule(
        Step("factor", order // 2 + 1, pace=plan.FACTOR_PACE, drain=3 + plan.FACTOR_STAGES),
        Step("forward", order + 2, drain=4 + plan.FORWARD_STAGES),
        Step("backward", order + 2, drain=1 + plan.BACKWARD_STAGES),
        Step("emit", order),
    )
    with Sequencer(m, schedule) as steps:
        solver.factor(steps.run("factor"), weight_table.read, 5000)
        solver.forward(right_table.read(zigzag(steps.run("forward").index, order)))
        solution.write(*solver.backward(steps.run("backward")))
        flow = steps.run("emit")
        flow.send(sink, value=solution.read(flow.index), overflowed=solver.overflowed)

    [sent] = run_streams(m, [], [(sink, 2 * order)])
    expected, overflowed = solve_halves(ladder, factor_halves(ladder, weights, 5000), right)
    assert [word.value for word in sent] == 2 * expected.tolist()
    assert sent[-1].overflowed == overflowed == (gain > 1)


@pytest.mark.parametrize("pause", [0, 0.4])
def test_one_factorisation_serves_solves_in_different_steps(pause):
    order, m = 6, Module()
    ladder = plan.Ladder(order=order, **POINTS)
    word = data.StructLayout({"value": signed(18), "last": 1})
    source, sink = (stream.Signature(word).create() for _ in range(2))
    m.submodules.solver = solver = TridiagonalSolver(ladder)
    passes = [Step("factor", order, pace=plan.FACTOR_PACE, drain=1 + plan.FACTOR_STAGES)]
    for n in "12":
        passes += [
            Step("forward" + n, order, pace=plan.SOLVE_PACE, drain=2 + plan.FORWARD_STAGES),
            Step("backward" + n, order, pace=plan.SOLVE_PACE, drain=1 + plan.BACKWARD_STAGES),
        ]
    with Sequencer(m, Schedule(*passes)) as steps:
        solver.factor(steps.receive("factor", source)["value"], 5000)
        for n in "12":
            solver.forward(steps.receive("forward" + n, source)["value"])
            flow = steps.run("backward" + n)
            flow.send(sink, value=solver.backward(flow)[1])

    rng, codes, expected = np.random.default_rng(1), [], []
    for _ in range(3):
        weights, right, _ = system(rng, order, 1)
        for b in (right, rng.integers(-(1 << 17), 1 << 17, order)):
            expected += solve(ladder, factor(ladder, weights, 5000), b)[0][::-1].tolist()
        codes += [*weights, *right, *b]
    words = [{"value": int(code)} for code in codes]
    [sent] = run_streams(m, [(source, words)], [(sink, len(expected))], pause=pause)
    assert [word.value for word in sent] == expected

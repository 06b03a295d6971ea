"""The solver with the ranges of phase-noise estimation: large couplings beside small weights."""

import numpy as np
import pytest
from amaranth import Module, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.parts import tridiagonal as plan
from ofdmsync_golden.config.parts.schedule import Schedule, Step
from ofdmsync_golden.fixed.parts.tridiagonal import factor, solve
from ofdmsync_golden.floating.kernels.tridiagonal import solve_tridiagonal
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver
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

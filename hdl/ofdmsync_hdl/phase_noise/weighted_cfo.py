"""The correlation of the halves, weighted against phase noise, inside a core's steps."""

from amaranth import signed

from ofdmsync_golden.config.phase_noise.weighted_cfo import WeightedCfoConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.phase_smoother import stiffness
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate


def weighted_correlation(
    plan: WeightedCfoConfig, steps: Sequencer, front: MooseFrontEnd, lane: Lane
) -> Timed:
    """Fill the plan's steps up to `weighted sum`, at the end of which the answer counts."""
    m, ladder, bits = steps.m, plan.ladder, plan.smoother.word_bits
    m.submodules.weights = solver = TridiagonalSolver(ladder)
    m.submodules.weighted = weighted = FrameBuffer(ladder.order, signed(bits), is_complex=True)

    coupling = stiffness(plan.smoother, steps.run("weights stiffness").steady(front.noise)).keep()
    power = front.powers.read(steps.run("weights factor").index)
    solver.factor(truncate(power, plan.power_drop) | 1, coupling)
    flow = steps.run("weights forward")
    solver.forward(select(flow.first | flow.last, plan.end, 0))
    row, weight = solver.backward(steps.run("weights backward"))
    first = lane.multiply(
        front.samples.read(row, along=weight), truncate(weight, ladder.bits - bits)
    )
    weighted.write(row, first.narrow(bits - 1, bits))

    index = steps.run("weighted sum").index
    second = front.samples.read((index + ladder.order).register())
    return lane.dot(second, weighted.read(index, along=second), conjugate=True)

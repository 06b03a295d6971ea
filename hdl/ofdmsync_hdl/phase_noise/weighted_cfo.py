"""Σ v·conj(r1)·r2: the correlation of a block's halves, weighted against phase noise."""

from amaranth import signed

from ofdmsync_golden.config.phase_noise.weighted_cfo import WeightedCfoConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.parts.tridiagonal import TridiagonalSolver
from ofdmsync_hdl.phase_noise.moose_front_end import MooseFrontEnd
from ofdmsync_hdl.phase_noise.phase_smoother import prior_weight
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate


def weigh_cfo(c: WeightedCfoConfig, steps: Sequencer, front_end: MooseFrontEnd, lane: Lane) -> None:
    """Fill the config's steps, which replace the front end's offset and its ramp."""
    front_end.set_cfo(steps, "weighted angle", weighted_correlation(c, steps, front_end, lane))
    front_end.store_ramp(steps.run("weighted ramp"))


def weighted_correlation(
    c: WeightedCfoConfig, steps: Sequencer, front_end: MooseFrontEnd, lane: Lane
) -> Timed:
    """Fill the config's steps up to `weighted sum`, whose final word is the correlation."""
    m, ladder, bits = steps.m, c.ladder, c.smoother.word_bits
    m.submodules.weights = solver = TridiagonalSolver(ladder)
    m.submodules.weighted = weighted = FrameBuffer(
        (ladder.order, c.antennas), signed(bits), is_complex=True
    )

    noise = steps.run("weights prior weight").steady(front_end.noise)
    coupling = prior_weight(c.smoother, noise).keep()
    power = front_end.powers.read(steps.run("weights factor").index)
    solver.factor(truncate(power, c.power_drop) | 1, coupling)
    flow = steps.run("weights forward")
    solver.forward(select(flow.first | flow.last, c.end_code, 0))
    row, weight = solver.backward(steps.run("weights backward"))
    antenna = steps.round("weighted antennas")
    first = lane.multiply(
        front_end.sample(row, antenna, along=weight), truncate(weight, ladder.bits - bits)
    )
    weighted.write((row, antenna), first.narrow(bits - 1, bits))

    index, each = steps.run("weighted sum").indices
    second = front_end.sample((index + ladder.order).register(), each)
    return lane.dot(second, weighted.read(index, each, along=second), conjugate=True, axes=2)

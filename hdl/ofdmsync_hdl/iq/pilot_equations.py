"""The normal equations of `iq-pilot`.

Let u and v be the regressors of two unknowns, and C the rotation from repeat m to the next. The sum
of Re (u[m+1] - C·u[m]) conj(v[m+1] - C·v[m]) is that of u[m]·y[m], where y[m] is a weighted sum of
v[m] and its two neighbours. So y is computed once, and each entry is one real inner product.
"""

from typing import Any

import numpy as np
from amaranth import Cat, Value, signed
from numpy.typing import NDArray

from ofdmsync_golden.config.iq.pilot import ANGLE_POINT, WORD_BITS, IqPilotConfig
from ofdmsync_hdl.iq.pilot_cfo import CfoEstimate
from ofdmsync_hdl.iq.pilot_workspace import EQUATIONS, IqWorkspace
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.parts.buffers import FrameBuffer, read_table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, combine, select, staged

FROM_Q, FROM_I, RIGHT = range(3)
"""The kinds of y: for the cross term's row, for the taps' rows, and for the right-hand side."""


def entry_address(row: Timed, column: Timed) -> Timed:
    return combine(Cat, column, row)


def add_equations(
    c: IqPilotConfig, steps: Sequencer, work: IqWorkspace, estimate: CfoEstimate, restart: Value
) -> None:
    """Add this pilot's matrix, and below it the gradient at the neutral coefficients."""
    steps.m.submodules.weighted = weighted = FrameBuffer((3, c.repeats, c.reach), signed(WORD_BITS))
    _weight_repeats(c, steps.run("weight"), work, estimate.angle, weighted)

    flow, centre = steps.run("accumulate"), c.compensator.centre
    row, column, repeat, n = flow.indices
    delays = np.array([*reversed(range(c.taps)), centre, centre])
    start = read_table(delays[:-1] + c.pilot.filter_window(c.taps).start, column)
    u = work.sample(repeat, (start + n).register(), column == c.taps)
    kind = read_table(np.array([*[FROM_I] * c.taps, FROM_Q, RIGHT]), row)
    y = weighted.read(kind, repeat, (read_table(delays, row) + n).register(), along=u)
    entry = work.lane.dot(u, y, axes=2)

    biased = (select(row == c.order, centre, row).register() == column).register()
    debias = select(biased.register(entry.stage - 3), estimate.debias, 0).register()
    entry = (entry + debias).register()
    earlier = work.sums.read(EQUATIONS, entry_address(row, column), along=entry)
    total = (entry + select(restart, 0, earlier)).wrap(c.sum_bits).register()
    work.store(EQUATIONS, entry_address(row, column), total)


def _weight_repeats(
    c: IqPilotConfig, flow: Flow, work: IqWorkspace, angle: Value, weighted: FrameBuffer
) -> None:
    repeat, n, kind, neighbour = flow.indices
    source = np.arange(c.repeats)[:, None] + [-1, 0, 1]
    exists = (source >= 0) & (source < c.repeats)
    own = np.arange(3) == 1

    eighths = read_table(_eighths(), repeat[0], kind, neighbour)
    phase = ((eighths << (ANGLE_POINT - 3)) + angle)[:ANGLE_POINT]
    cosine = staged(
        c.cosine.phasor_stages, lambda pipe, turns: phasor(flow.m, pipe, c.cosine, turns).i, phase
    )
    # A repeat's own weight is the number of its neighbours, or 0 on the right-hand side.
    own_weight = read_table(own * (exists.sum(axis=1, keepdims=True) - 1), repeat, neighbour)
    own_weight = select(kind == RIGHT, 0, own_weight) << c.cosine.phasor_point
    weight = select(read_table(exists & ~own, repeat, neighbour), cosine, own_weight).register()

    time = (n + c.pilot.filter_window(c.taps).start).register()
    wanted = read_table(source % c.repeats, repeat, neighbour).register(weight.stage - 7)
    sample = work.sample(wanted, time, kind != FROM_I)
    y = work.lane.dot(sample, weight).round(c.cosine.phasor_point).wrap(WORD_BITS).register()
    y = (y + select(kind == RIGHT, y.previous(), 0)).register().saturate(WORD_BITS).register()
    weighted.write((kind, repeat, n), y)


def _eighths() -> NDArray[Any]:
    """Eighths of a turn [repeat's parity, kind, neighbour], with cos(Ω + them) as the weight.

    That is -cos of the rotation between the two repeats; for `RIGHT`, sin before and -sin after.
    """
    turn = np.array([[-1, 0, 1], [1, 0, -1]])
    function = np.full((3, 3), 4)
    function[RIGHT] = [-2, 0, 2]
    return (turn[:, None] + function) % 8

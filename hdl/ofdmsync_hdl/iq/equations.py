"""The normal equations of `iq-pilot`.

Let u be what an unknown multiplies, and C the turn from one repeat to the next. Then the sum of
Re (u[m+1] - C·u[m]) conj(v[m+1] - C·v[m]) is that of u[m]·y[m], where y mixes each repeat of v with
its two neighbours. So the samples are mixed once, and each entry is one real inner product.
"""

from typing import Any

import numpy as np
from amaranth import Cat, Value, signed
from numpy.typing import NDArray

from ofdmsync_golden.config.iq.pilot import (
    ANGLE_POINT,
    FROM_I,
    FROM_Q,
    RIGHT,
    WORD_BITS,
    IqPilotConfig,
)
from ofdmsync_hdl.iq.offset import Offset
from ofdmsync_hdl.iq.workspace import EQUATIONS, Workspace
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.parts.buffers import FrameBuffer, read_table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, combine, select, staged


def place(row: Timed, column: Timed) -> Timed:
    return combine(Cat, column, row)


def add_equations(
    c: IqPilotConfig, steps: Sequencer, work: Workspace, offset: Offset, fresh: Value
) -> None:
    """Add this pilot's matrix, and below it the gradient at the neutral coefficients."""
    steps.m.submodules.mixed = mixed = FrameBuffer((3, c.repeats, c.reach), signed(WORD_BITS))
    _mix(c, steps.run("mix"), work, offset.angle, mixed)

    flow, centre = steps.run("sum"), c.compensator.centre
    row, column, repeat, n = flow.indices
    delays = np.array([*reversed(range(c.taps)), centre, centre])
    start = read_table(delays[:-1] + c.pilot.filter_window(c.taps).start, column)
    own = work.sample(repeat, (start + n).register(), column == c.taps)
    kind = read_table(np.array([*[FROM_I] * c.taps, FROM_Q, RIGHT]), row)
    partner = mixed.read(kind, repeat, (read_table(delays, row) + n).register(), along=own)
    entry = work.lane.dot(own, partner, axes=2)

    noisy = (select(row == c.order, centre, row).register() == column).register()
    entry = (
        entry + select(noisy.register(entry.stage - 3), offset.debias, 0).register()
    ).register()
    earlier = work.sums.read(EQUATIONS, place(row, column), along=entry)
    total = (entry + select(fresh, 0, earlier)).wrap(c.sum_bits).register()
    work.store(EQUATIONS, place(row, column), total)


def _mix(c: IqPilotConfig, flow: Flow, work: Workspace, angle: Value, mixed: FrameBuffer) -> None:
    repeat, n, kind, neighbour = flow.indices
    source = np.arange(c.repeats)[:, None] + [-1, 0, 1]
    exists = (source >= 0) & (source < c.repeats)
    own = np.arange(3) == 1

    eighths = read_table(_eighths(), repeat[0], kind, neighbour)
    phase = ((eighths << (ANGLE_POINT - 3)) + angle)[:ANGLE_POINT]
    cosine = staged(
        c.cosine.phasor_stages, lambda pipe, turns: phasor(flow.m, pipe, c.cosine, turns).i, phase
    )
    # A repeat weighs as much as it has neighbours, and nothing on the right side.
    whole = read_table(own * (exists.sum(axis=1, keepdims=True) - 1), repeat, neighbour)
    whole = select(kind == RIGHT, 0, whole) << c.cosine.phasor_point
    weight = select(read_table(exists & ~own, repeat, neighbour), cosine, whole).register()

    time = (n + c.pilot.filter_window(c.taps).start).register()
    wanted = read_table(source % c.repeats, repeat, neighbour).register(weight.stage - 7)
    sample = work.sample(wanted, time, kind != FROM_I)
    y = work.lane.dot(sample, weight).round(c.cosine.phasor_point).wrap(WORD_BITS).register()
    y = (y + select(kind == RIGHT, y.previous(), 0)).register().saturate(WORD_BITS).register()
    mixed.write((kind, repeat, n), y)


def _eighths() -> NDArray[Any]:
    """Added to Ω, they make its cosine a neighbour's weight: [repeat's parity, kind, neighbour].

    That is -cos of the turn between the two; on the right side sin before, and -sin after.
    """
    turn = np.array([[-1, 0, 1], [1, 0, -1]])
    function = np.full((3, 3), 4)
    function[RIGHT] = [-2, 0, 2]
    return (turn[:, None] + function) % 8

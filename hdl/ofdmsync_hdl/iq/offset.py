"""The search of `iq-pilot` for the offset, and the noise that its best fit leaves."""

from typing import NamedTuple

from amaranth import Value, signed

from ofdmsync_golden.config.iq.pilot import FIT_POINT, TABLE_POINT, WORD_BITS, IqPilotConfig
from ofdmsync_hdl.iq.workspace import CORRELATIONS, Workspace, split_shift
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.reductions import accumulate
from ofdmsync_hdl.parts.search import PeakSearch
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select


class Offset(NamedTuple):
    """Registers that hold until the next pilot."""

    angle: Value
    debias: Value
    """What the noise calls for on the diagonal of the normal equations."""
    at_edge: Value
    absent: Value
    """The fit leaves so much of the energy that this is no pilot."""


def find_offset(c: IqPilotConfig, steps: Sequencer, work: Workspace) -> Offset:
    steps.m.submodules.search = search = PeakSearch(c.points, signed(c.fit_bits))
    _correlate(c, steps.run("correlate"), work)
    energy = _search(c, steps.run("search"), work, search)

    flow = steps.run("refine")
    position = search.position(flow, c.fraction_bits)
    angle = (position + c.first_angle).wrap(WORD_BITS).keep()
    # The parabola's top lies above the peak by a quarter of its tilt times its distance.
    distance = (position - search.index.shift_left(c.fraction_bits)).wrap(c.fraction_bits + 1)
    tilt = select(search.at_edge, 0, (flow.steady(search.right) - search.left).register())
    rise = work.lane.multiply(flow.steady((tilt >> c.tilt_drop).keep()), distance.register())
    rise = rise.narrow(c.fraction_bits + 2 - c.tilt_drop, c.fit_bits)
    top = (rise + search.peak).wrap(c.fit_bits).register()
    absent = (((top >> (FIT_POINT - 1)) + energy).register() <= 0).keep()

    debias = top << (c.sum_bits - WORD_BITS - FIT_POINT)
    coarse, fine = split_shift(work.shift)
    debias = ((debias >> coarse).register() >> fine).wrap(c.sum_bits)
    return Offset(angle, debias.keep(), search.at_edge, absent)


def _correlate(c: IqPilotConfig, flow: Flow, work: Workspace) -> None:
    pair, side, part, n = flow.indices
    time, factors = (n + c.pilot.offset_window.start).register(), []
    for repeats in c.pairs[..., 0], c.pairs[..., 1]:
        flow.m.submodules += (table := Table(repeats, range(c.repeats)))
        factors.append(work.sample(table.read(pair, side), time, part))
    work.store(CORRELATIONS, pair, work.lane.dot(*factors, axes=3))


def _search(c: IqPilotConfig, flow: Flow, work: Workspace, search: PeakSearch) -> Value:
    """Offer the fit at every point. Gives the pilot's energy."""
    flow.m.submodules.weights = weights = Table(c.weights, signed(WORD_BITS))
    point, pair = flow.indices
    correlation = work.scaled(CORRELATIONS, pair)
    fit = work.lane.dot(correlation, weights.read(point, pair, along=correlation))
    search.offer((fit >> (TABLE_POINT - FIT_POINT)).wrap(c.fit_bits))
    return accumulate(correlation.when(pair < c.repeats // 2)).keep()

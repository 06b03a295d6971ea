"""The CFO search of `iq-pilot`: correlate the repeats, weight them at each Ω, refine the peak."""

from typing import NamedTuple

from amaranth import Value, signed

from ofdmsync_golden.config.iq.pilot import (
    METRIC_POINT,
    NOISE_POINT,
    TABLE_POINT,
    WORD_BITS,
    IqPilotConfig,
)
from ofdmsync_hdl.iq.pilot_workspace import CORRELATIONS, IqWorkspace, split_shift
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.reductions import accumulate, times_constant
from ofdmsync_hdl.parts.search import PeakSearch
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select


class CfoEstimate(NamedTuple):
    """Registers that hold until the next pilot."""

    angle: Value
    """Ω in turns, with `ANGLE_POINT` fraction bits."""
    debias: Value
    """Added to the diagonal of the normal equations, it removes the noise's bias."""
    at_edge: Value
    no_pilot: Value
    """The residual is too large a share of the energy."""


def search_cfo(c: IqPilotConfig, steps: Sequencer, work: IqWorkspace) -> CfoEstimate:
    steps.m.submodules.search = search = PeakSearch(c.points, signed(c.fit_bits))
    _correlate(c, steps.run("correlate"), work)
    energy = _search(c, steps.run("search"), work, search)

    flow = steps.run("refine")
    position = search.position(flow, c.fraction_bits)
    angle = (position + c.first_angle).wrap(WORD_BITS).keep()
    # The parabola's vertex lies above the peak by a quarter of its slope times its distance.
    distance = (position - search.index.shift_left(c.fraction_bits)).wrap(c.fraction_bits + 1)
    slope = select(search.at_edge, 0, (flow.steady(search.right) - search.left).register())
    rise = work.lane.multiply(flow.steady((slope >> c.tilt_drop).keep()), distance.register())
    rise = rise.narrow(c.fraction_bits + 2 - c.tilt_drop, c.fit_bits)
    height = (rise + search.peak).wrap(c.fit_bits).register()
    limit = times_constant(flow.steady(energy), c.noise_limit) >> (NOISE_POINT - METRIC_POINT)
    no_pilot = ((height + limit.keep()).register() <= 0).keep()

    debias = height << (c.sum_bits - WORD_BITS - METRIC_POINT)
    coarse, fine = split_shift(work.shift)
    debias = ((debias >> coarse).register() >> fine).wrap(c.sum_bits)
    return CfoEstimate(angle, debias.keep(), search.at_edge, no_pilot)


def _correlate(c: IqPilotConfig, flow: Flow, work: IqWorkspace) -> None:
    pair, side, part, n = flow.indices
    time, factors = (n + c.pilot.offset_window.start).register(), []
    for repeats in c.pairs[..., 0], c.pairs[..., 1]:
        flow.m.submodules += (table := Table(repeats, range(c.repeats)))
        factors.append(work.sample(table.read(pair, side), time, part))
    work.store(CORRELATIONS, pair, work.lane.dot(*factors, axes=3))


def _search(c: IqPilotConfig, flow: Flow, work: IqWorkspace, search: PeakSearch) -> Value:
    """Offer the metric at every point. Gives the pilot's energy."""
    flow.m.submodules.weights = weights = Table(c.weights, signed(WORD_BITS))
    point, pair = flow.indices
    correlation = work.scaled(CORRELATIONS, pair)
    metric = work.lane.dot(correlation, weights.read(point, pair, along=correlation))
    search.offer((metric >> (TABLE_POINT - METRIC_POINT)).wrap(c.fit_bits))
    return accumulate(correlation.when(pair < c.repeats // 2)).keep()

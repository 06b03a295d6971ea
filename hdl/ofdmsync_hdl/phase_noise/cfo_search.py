"""The front end that searches for the carrier offset. Its config gives the method."""

from amaranth import Const, Module, signed
from amaranth.lib import stream

from ofdmsync_golden.config.phase_noise.cfo_search import CfoSearchConfig
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.search import PeakSearch
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select
from ofdmsync_hdl.phase_noise.channel_projection import Projection
from ofdmsync_hdl.phase_noise.front_end import FrontEnd


class SearchFrontEnd(FrontEnd):
    """Fills the config's steps, except for the solve in each round."""

    def __init__(
        self,
        c: CfoSearchConfig,
        steps: Sequencer,
        lane: Lane,
        samples: stream.Interface,
        settings: stream.Interface,
        projection: Projection,
    ) -> None:
        super().__init__(c.core, steps, lane, samples, settings)
        self._search, self._peak = c, PeakSearch(c.points, c.metric_bits - 1)
        self._derotated = FrameBuffer(c.core.length, signed(c.core.word_bits), is_complex=True)
        self.out_of_range = self._peak.at_edge & ~self._given
        self.store_powers(lane, *steps.run("powers").indices)
        self._search_grid(steps, projection)
        self._measure_noise(steps, projection, lane)
        self._move_drift(steps)

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.submodules.peak, m.submodules.derotated = self._peak, self._derotated
        return m

    def _search_grid(self, steps: Sequencer, projection: Projection) -> None:
        c = self._search
        steps.only_if("grid", ~self._given)
        point = steps.run("trial").steady(steps.round("grid"))
        self.use_cfo((point - c.reach).register() << c.fraction_bits)
        self.store_ramp(steps.run("trial ramp"))
        projection.fold(self.derotated(self.interleaved_index(steps.run("trial fold"))))
        projection.fit(steps, "trial fit")
        explained = steps.run("offer").steady(projection.energy(steps.run("trial energy")))
        self._peak.offer((explained >> c.metric_drop).saturate(c.metric_bits)[:-1].register())

        position = self._peak.position(steps.run("refine"), c.fraction_bits)
        self.use_cfo((position - (c.reach << c.fraction_bits)).register())
        self.store_ramp(steps.run("refined ramp"))

    def _measure_noise(self, steps: Sequencer, projection: Projection, lane: Lane) -> None:
        """The noise is what neither the phase so far nor any channel explains."""
        c, core = self._search, self._search.core
        index = self.interleaved_index(steps.run("noise fold"))
        sample = self.derotated(index)
        self._derotated.write(index, sample)
        projection.fold(sample)
        projection.project(steps, "noise ")

        index = steps.run("residual").index
        projected = projection.read(index)
        error = (self._derotated.read(index, along=projected) - projected).register()
        error = error.saturate(core.word_bits).register()
        summed = lane.dot(error, error, conjugate=True).i.keep()
        residual = steps.run("noise").steady(summed)
        residual = select((residual < c.unit_residual).register(), residual, c.unit_residual)
        noise = quotient(residual.register(), Const(c.unit_residual), core.noise_bits + 1)
        self.noise = noise[:-1].keep()

    def _move_drift(self, steps: Sequencer) -> None:
        c, core, flow = self._search, self._search.core, steps.run("drift")
        end = self.phases.read(select(flow.last, core.length - 1, 0))
        drift = (end - end.previous()).register().narrow(c.drift_drop, core.cfo_bits).keep()
        self.use_cfo((steps.run("correct").steady(drift) + self.cfo).wrap(core.cfo_bits).register())
        self.store_ramp(steps.run("ramp"))

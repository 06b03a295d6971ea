"""The stage that takes a training's mean delay out of observations, and puts it back into gains."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.centre import (
    LAG_BITS,
    POWER_BITS,
    TURN_BITS,
    UNIT_POWER,
    CentreConfig,
)
from ofdmsync_golden.config.receiver.frame import Kind
from ofdmsync_golden.config.sync.detector import COSINES, PHASOR_BITS, SECTOR_BITS, SINES
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.parts.flow import Received
from ofdmsync_hdl.parts.reductions import add_all, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Aligned, Timed, pair, select
from ofdmsync_hdl.streams import Fifo, Register, forked, forward, moves, new_stream


class Centre(Core[CentreConfig]):
    """`centred` = `observations` less a slope of phase, and `gains` = `smoothed` with it."""

    observations: stream.Interface
    symbols: stream.Interface
    smoothed: stream.Interface
    centred: stream.Interface
    gains: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.cordic = cordic = CordicVector(c.cordic)
        m.submodules.waiting = waiting = Fifo(self.centred.payload.shape(), c.format.size + 1)
        m.submodules.turned = centred = Register(self.centred.payload.shape())
        forward(m, centred.o, self.centred)
        measured, stored = forked(m, self.observations, 2)
        forward(m, stored, waiting.i)
        slope, restored = Signal(TURN_BITS + LAG_BITS), new_stream(0)

        with Sequencer(m, c.schedule) as steps:
            word = steps.receive("symbol", self.symbols)
            is_observed = word["observes"] | word["follows"]
            is_measured = (word["kind"] == Kind.TRAIN) & ~word["first"]
            word.steady(0).when(word["first"]).keep(slope)
            steps.only_if("observed", is_observed.keep())
            sums = total(self._product(steps.receive("sum", measured)))
            steps.only_if("measured", is_measured.keep())
            flow = steps.run("angle")
            polar = flow.through(cordic.samples, cordic.polar, iq=flow.steady(sums) >> c.sum_shift)
            polar["angle"].keep(slope)
            steps.receive("restored", restored)
            is_known = Aligned(word["kind"].when(is_observed & ~is_measured)).effect()
            is_known |= Aligned(polar["angle"]).effect()

        centring = self._add_ramp(m, waiting.o, centred.i, -slope, is_known)
        restoring = self._add_ramp(m, self.smoothed, self.gains, slope, is_known)
        m.d.comb += restored.valid.eq(~centring & ~restoring)
        return m

    def _product(self, flow: Received) -> Timed:
        """h[k] conj(h[k - lag]), roughly, summed over the antennas."""
        c, terms = self.config, []
        for n in range(c.antennas):
            octave = ((flow[f"rx{n}_level"] >> (c.polar.point - 1)) + UNIT_POWER).register()
            counts = ~octave[-1] & (flow[f"rx{n}_trust"] != 0)
            octave = select(counts, octave.saturate(POWER_BITS + 1)[:POWER_BITS], 0).register()
            sector = flow[f"rx{n}_angle"][-SECTOR_BITS:]
            turn, before = (sector - _lagged(sector))[:SECTOR_BITS].register(), _lagged(octave)
            shift = select(flow.index >> LAG_BITS != 0, select(before < octave, before, octave), 0)
            unit = pair(*(turn.map(_phasor_part, table) for table in (COSINES, SINES)))
            terms.append((select(shift != 0, unit, 0).register() << shift.register()).register())
        return add_all(terms)

    def _add_ramp(
        self,
        m: Module,
        source: stream.Interface,
        sink: stream.Interface,
        slope: Value,
        opens: Value,
    ) -> Value:
        """Lets one frame pass after `opens`. Tells whether it is still to end."""
        ramp, is_open = Signal(TURN_BITS + LAG_BITS), Signal()
        forward(m, source, sink, unless=~is_open)
        for n in range(self.config.antennas):
            before, after = (x.payload[f"rx{n}_angle"][-len(ramp) :] for x in (source, sink))
            m.d.comb += after.eq(before + ramp)
        with m.If(moves(source)):
            last = source.payload.last
            m.d.sync += [ramp.eq(Mux(last, 0, ramp + slope)), is_open.eq(~last)]
        with m.If(opens):
            m.d.sync += is_open.eq(1)
        return is_open


def _lagged(value: Timed) -> Timed:
    for _ in range(1 << LAG_BITS):
        value = value.previous()
    return value


def _phasor_part(sector: Value, table: tuple[int, ...]) -> Value:
    return look_up(table, sector, PHASOR_BITS).as_signed()

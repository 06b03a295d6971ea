"""`cfo-moose`: a lag correlator, a folded CORDIC, and a serial multiplier to give spacings."""

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.correlator import Correlator
from ofdmsync_hdl.streams import forward, moves


class CfoMoose(Core[CfoMooseConfig]):
    """Each burst on `samples` gives one `result`: `cfo` in spacings, positive as phase advances."""

    samples: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.correlator = correlator = Correlator(self.config.correlator)
        m.submodules.angle = angle = Angle(self.config.angle)
        forward(m, self.samples, correlator.samples)
        sums = correlator.result.payload
        forward(m, correlator.result, angle.samples, i=sums.i, q=sums.q, tag=sums.status)
        self._to_spacings(m, angle.angles)
        return m

    def _to_spacings(self, m: Module, angles: stream.Interface) -> None:
        config, word, out = self.config, angles.payload, self.result.payload
        rotation = Signal(signed(config.angle_bits), reset_less=True)
        idle = Signal(init=1)
        usable = word.tag.matches(Status.OK, Status.LONG)
        m.d.comb += [angles.ready.eq(idle), out.last.eq(1)]
        with m.If(idle):
            m.d.sync += [
                rotation.eq(Mux(usable, word.angle - config.sent_turn, 0)),
                out.status.eq(word.tag),
                idle.eq(~angles.valid),
            ]
        with m.If(moves(self.result)):
            m.d.sync += idle.eq(1)
        cfo, done = self._scale(m, rotation, idle) if config.scale_steps else (rotation, ~idle)
        m.d.comb += [out.cfo.eq(cfo), self.result.valid.eq(done)]

    def _scale(self, m: Module, rotation: Value, idle: Value) -> tuple[Value, Value]:
        """`rotation * config.scale`, rounded, by one shift and add a clock; and a done flag."""
        bits = self.config.scale_steps
        total = Signal(signed(bits + 1), reset_less=True)
        count = Signal(range(bits), reset_less=True)
        adds, running = Signal(reset_less=True), Signal(reset_less=True)
        scale = Const(self.config.scale, bits)
        with m.If(idle):
            # Halving on every clock truncates only once, so a start of one half rounds.
            m.d.sync += [total.eq(1 << bits - 1), count.eq(0), adds.eq(scale[0]), running.eq(1)]
        with m.Elif(running):
            m.d.sync += [
                total.eq((total + Mux(adds, rotation, 0)) >> 1),
                count.eq(count + 1),
                adds.eq(scale[1:].bit_select(count, 1)),
                running.eq(count != bits - 1),
            ]
        return total, ~idle & ~running

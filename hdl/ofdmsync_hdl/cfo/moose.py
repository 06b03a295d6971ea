"""The lag-correlation estimator: a correlator, a folded CORDIC and a shift-and-add scaler."""

from typing import Any

from amaranth import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.moose import CfoMooseConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.correlator import Correlator
from ofdmsync_hdl.streams import forward, moves


class CfoMoose(Core[CfoMooseConfig]):
    """One `result` for each burst on `samples`: its carrier offset in subcarrier spacings."""

    samples: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.correlator = correlator = Correlator(self.config.correlator)
        m.submodules.angle = angle = Angle(self.config.angle)
        forward(m, self.samples, correlator.samples)
        sums, word = correlator.result, angle.samples.payload
        m.d.comb += [
            word.i.eq(sums.payload.i),
            word.q.eq(sums.payload.q),
            word.tag.eq(sums.payload.status),
            angle.samples.valid.eq(sums.valid),
            sums.ready.eq(angle.samples.ready),
        ]
        self._to_spacings(m, angle.angles)
        return m

    def _to_spacings(self, m: Module, angles: stream.Interface) -> None:
        config, word, out = self.config, angles.payload, self.result.payload
        turned = Signal(signed(config.angle_bits), reset_less=True)
        idle = Signal(init=1)
        usable = word.tag.matches(Status.OK, Status.LONG)
        m.d.comb += [angles.ready.eq(idle), out.last.eq(1)]
        with m.If(idle):
            m.d.sync += [
                turned.eq(Mux(usable, word.angle - config.sent_turn, 0)),
                out.status.eq(word.tag),
                idle.eq(~angles.valid),
            ]
        with m.If(moves(self.result)):
            m.d.sync += idle.eq(1)
        cfo, done = self._scale(m, turned, idle) if config.scale_steps else (turned, ~idle)
        m.d.comb += [out.cfo.eq(cfo), self.result.valid.eq(done)]

    def _scale(self, m: Module, turned: Value, idle: Value) -> tuple[Value, Value]:
        """The rounded product with the scale, a bit of it on each clock, and when it is whole."""
        steps = self.config.scale_steps
        total = Signal(signed(steps + 1), reset_less=True)
        step = Signal(range(steps), reset_less=True)
        adds, running = Signal(reset_less=True), Signal(reset_less=True)
        scale = Const(self.config.scale, steps)
        with m.If(idle):
            # Halving after every step truncates only once, so a start of one half rounds.
            m.d.sync += [total.eq(1 << steps - 1), step.eq(0), adds.eq(scale[0]), running.eq(1)]
        with m.Elif(running):
            m.d.sync += [
                total.eq((total + Mux(adds, turned, 0)) >> 1),
                step.eq(step + 1),
                adds.eq(scale[1:].bit_select(step, 1)),
                running.eq(step != steps - 1),
            ]
        return total, ~idle & ~running

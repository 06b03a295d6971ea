"""From each frame's angle to the estimate, and to the verdict on the burst."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.cfo.track import SCALE_POINT, SMOOTHER_STAGES, CfoTrackConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import overflows, round_shift, saturate
from ofdmsync_hdl.core import shape, signature
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.normaliser import leading_zeros
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import moves


class Smoother(wiring.Component):
    """Leaves each word on `angles` until its answers have been taken, so no stage needs an enable.

    `closing` and `partial` describe that word's frame, and `overflow` pulses for any frame.
    `history` holds the latest estimates, newest first.
    """

    angles: stream.Interface
    closing: Signal
    partial: Signal
    overflow: Signal
    history: list[Signal]
    track: stream.Interface
    result: stream.Interface

    def __init__(self, config: CfoTrackConfig) -> None:
        self.config = config
        super().__init__(
            {
                "angles": In(signature(config.angle.port("angles"))),
                "closing": In(1),
                "partial": In(1),
                "overflow": In(1),
                "history": Out(shape(config.port("track")["cfo"])).array(config.loop_delay + 1),
                "track": Out(signature(config.port("track"))),
                "result": Out(signature(config.port("result"))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        pipe, latest = FreeRunning(m), self.history[0]
        symbols = Signal(range(config.least_symbols + 1))
        enough = pipe.register(symbols == config.least_symbols)
        surplus = enough if config.symbols else Const(0)
        counts = pipe.register(~self.angles.payload.silent & ~self.partial & ~surplus)
        ordinal, heard, overflowed = Signal(config.smoothing + 1, init=1), Signal(), Signal()

        wide = self._step(pipe, ordinal)
        cfo = pipe.register(Mux(counts, saturate(wide, len(latest)), latest))
        saturates = pipe.register(counts & overflows(wide, len(latest)))
        with m.If(self.overflow | (moves(self.angles) & saturates)):
            m.d.sync += overflowed.eq(1)
        with m.If(moves(self.angles)):
            m.d.sync += Cat(self.history).eq(Cat(cfo, self.history))
            m.d.sync += [symbols.eq(symbols + ~enough), heard.eq(heard | counts)]
            m.d.sync += ordinal.eq(ordinal + (counts & ~ordinal[-1]))

        short = pipe.register(~enough & (self.partial | (symbols != config.least_symbols - 1)))
        status = Mux(heard | counts, Mux(surplus, Status.LONG, Status.OK), Status.SILENT)
        status = Mux(short, Status.SHORT, Mux(overflowed | saturates, Status.OVERFLOW, status))
        m.d.comb += [self.track.payload.cfo.eq(cfo), self.track.payload.last.eq(self.closing)]
        out = self.result.payload
        m.d.comb += [out.cfo.eq(Mux(short, 0, cfo)), out.status.eq(status), out.last.eq(1)]
        self._offer(m)
        return m

    def _step(self, pipe: FreeRunning, ordinal: Value) -> Value:
        """The estimate after measurement number `ordinal`, `SMOOTHER_STAGES - 1` later."""
        config, latest = self.config, self.history[0]
        product = multiply(pipe, self.angles.payload.angle, Const(config.scale))
        left = pipe.register(round_shift(product, SCALE_POINT), signed(config.angle_bits + 1))
        removed_twice = pipe.register(sum(self.history[-2:])) if config.closed_loop else 0
        ahead = pipe.register(removed_twice - latest.shift_left(1))
        error_twice = pipe.register(left.shift_left(1) + ahead)
        gear = pipe.register(config.smoothing - leading_zeros(ordinal), range(len(ordinal)))
        step_twice = pipe.register(error_twice >> gear)
        return pipe.register((Cat(1, latest).as_signed() + step_twice).shift_right(1))

    def _offer(self, m: Module) -> None:
        """Once the stages have settled, offer the answers; once those are taken, take the angle."""
        age, track, result = Signal(range(SMOOTHER_STAGES + 1)), self.track, self.result
        with m.If(self.angles.ready):
            m.d.sync += [age.eq(0), self.angles.ready.eq(0)]
        with m.Elif(age == SMOOTHER_STAGES):
            m.d.sync += [port.valid.eq(port.valid & ~port.ready) for port in (track, result)]
            m.d.sync += self.angles.ready.eq(~track.valid & ~result.valid)
        with m.Elif(self.angles.valid):
            m.d.sync += age.eq(age + 1)
            with m.If(age == SMOOTHER_STAGES - 1):
                m.d.sync += [track.valid.eq(1), result.valid.eq(self.closing)]

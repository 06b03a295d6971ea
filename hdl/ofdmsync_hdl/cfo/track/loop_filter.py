"""The first-order loop filter, cfo += gain × (measurement - cfo), and the burst's status."""

from amaranth import Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.cfo.track import LOOP_FILTER_STAGES, SCALE_POINT, CfoTrackConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import overflows, round_shift, saturate
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.normaliser import leading_zeros
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import moves, new_stream


class CfoLoopFilter(Elaboratable):
    """Leaves each word on `angles` until its answers have been taken, so no stage needs an enable.

    `last_frame` and `partial` describe that word's frame, and `overflow` pulses for any frame.
    `is_noise` describes the burst so far. `history` holds the latest estimates, newest first.
    """

    def __init__(self, config: CfoTrackConfig) -> None:
        self.config = config
        # Inputs
        self.angles = new_stream(layout(config.angle.port("angles")))
        self.last_frame = Signal()
        self.partial = Signal()
        self.overflow = Signal()
        self.is_noise = Signal()
        # Outputs
        self.track = new_stream(layout(config.port("track")))
        self.result = new_stream(layout(config.port("result")))
        self.history = [
            Signal(self.track.payload.cfo.shape(), name="history")
            for _ in range(config.loop_delay + 1)
        ]

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        pipe, latest = FreeRunning(m), self.history[0]
        symbols = Signal(range(config.least_symbols + 1))
        enough = pipe.register(symbols == config.least_symbols)
        surplus = enough if config.symbols else Const(0)
        is_valid = pipe.register(~self.angles.payload.silent & ~self.partial & ~surplus)
        number, has_estimate, overflowed = Signal(config.smoothing + 1, init=1), Signal(), Signal()

        updated = self._update(pipe, number)
        cfo = pipe.register(Mux(is_valid, saturate(updated, len(latest)), latest))
        saturates = pipe.register(is_valid & overflows(updated, len(latest)))
        with m.If(self.overflow | (moves(self.angles) & saturates)):
            m.d.sync += overflowed.eq(1)
        with m.If(moves(self.angles)):
            m.d.sync += Cat(self.history).eq(Cat(cfo, self.history))
            m.d.sync += [symbols.eq(symbols + ~enough), has_estimate.eq(has_estimate | is_valid)]
            m.d.sync += number.eq(number + (is_valid & ~number[-1]))

        short = pipe.register(~enough & (self.partial | (symbols != config.least_symbols - 1)))
        status = Mux(has_estimate | is_valid, Mux(surplus, Status.LONG, Status.OK), Status.SILENT)
        status = Mux(overflowed | saturates, Status.OVERFLOW, status)
        status = Mux(short, Status.SHORT, Mux(self.is_noise, Status.SILENT, status))
        m.d.comb += [self.track.payload.cfo.eq(cfo), self.track.payload.last.eq(self.last_frame)]
        out = self.result.payload
        blank = short | self.is_noise
        m.d.comb += [out.cfo.eq(Mux(blank, 0, cfo)), out.status.eq(status), out.last.eq(1)]
        self._offer(m)
        return m

    def _update(self, pipe: FreeRunning, number: Value) -> Value:
        """The estimate after measurement `number` (from 1), `LOOP_FILTER_STAGES - 1` later."""
        config, latest = self.config, self.history[0]
        product = multiply(pipe, self.angles.payload.angle, Const(config.scale))
        residual = pipe.register(round_shift(product, SCALE_POINT), signed(config.angle_bits + 1))
        # The oldest two estimates each tuned the mixer for half the time between the windows.
        both = sum(self.history[-2:], start=Value.cast(0))
        correction_twice = pipe.register(both) if config.closed_loop else 0
        bias_twice = pipe.register(correction_twice - latest.shift_left(1))
        error_twice = pipe.register(residual.shift_left(1) + bias_twice)
        gain_shift = pipe.register(config.smoothing - leading_zeros(number), range(len(number)))
        update_twice = pipe.register(error_twice >> gain_shift)
        return pipe.register((Cat(1, latest).as_signed() + update_twice).shift_right(1))

    def _offer(self, m: Module) -> None:
        """Once the stages have settled, offer the answers; once those are taken, take the angle."""
        age, track, result = Signal(range(LOOP_FILTER_STAGES + 1)), self.track, self.result
        with m.If(self.angles.ready):
            m.d.sync += [age.eq(0), self.angles.ready.eq(0)]
        with m.Elif(age == LOOP_FILTER_STAGES):
            m.d.sync += [port.valid.eq(port.valid & ~port.ready) for port in (track, result)]
            m.d.sync += self.angles.ready.eq(~track.valid & ~result.valid)
        with m.Elif(self.angles.valid):
            m.d.sync += age.eq(age + 1)
            with m.If(age == LOOP_FILTER_STAGES - 1):
                m.d.sync += [track.valid.eq(1), result.valid.eq(self.last_frame)]

"""`cfo-moose`: a lag correlator, a folded CORDIC, and a serial multiplier to give spacings."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.moose import RADIUS_BITS, CfoMooseConfig
from ofdmsync_golden.config.parts.stages import divide_stages
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import look_up, rough_abs
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.correlator import Correlator
from ofdmsync_hdl.parts.division import divide
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import forward, moves, new_stream


class CfoMoose(Core[CfoMooseConfig]):
    """Each burst on `samples` gives one `result`: `cfo` in spacings, positive as phase advances."""

    samples: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.correlator = correlator = Correlator(self.config.correlator)
        m.submodules.angle = angle = Angle(self.config.angle)
        forward(m, self.samples, correlator.samples)
        sums, angles = correlator.result, angle.angles
        if self.config.tests_noise:
            sums, angles = self._silence_noise(m, sums, angles)
        word = sums.payload
        forward(m, sums, angle.samples, i=word.i, q=word.q, tag=word.status)
        self._to_spacings(m, angles)
        return m

    def _silence_noise(
        self, m: Module, sums: stream.Interface, angles: stream.Interface
    ) -> tuple[stream.Interface, stream.Interface]:
        """The streams into and out of the CORDIC, beside which one burst at a time is tested."""
        admitted, judged = new_stream(sums.payload.shape()), new_stream(angles.payload.shape())
        busy = Signal()
        with m.If(moves(sums) | moves(angles)):
            m.d.sync += busy.eq(~busy)
        done, repeats = self._test(m, sums)
        holds = repeats | (angles.payload.tag == Status.SHORT)
        m.d.comb += [
            admitted.payload.eq(sums.payload),
            admitted.valid.eq(sums.valid & ~busy),
            sums.ready.eq(admitted.ready & ~busy),
            judged.payload.eq(angles.payload),
            judged.payload.tag.eq(Mux(holds, angles.payload.tag, Status.SILENT)),
            judged.valid.eq(angles.valid & done),
            angles.ready.eq(judged.ready & done),
        ]
        return admitted, judged

    def _test(self, m: Module, sums: stream.Interface) -> tuple[Value, Value]:
        """A done flag, and whether the latest correlation over its energy is past the threshold."""
        config, word, bits = self.config, sums.payload, self.config.coefficient_bits
        energy = word.energy | config.energy_floor
        quotients = (divide(m, moves(sums), part, energy, bits) for part in (word.i, word.q))
        i, q = (FreeRunning(m).register(rough_abs(quotient)) for quotient in quotients)
        # A quotient is truncated, so its middle lies half a code higher.
        middles = range(1, 2 << RADIUS_BITS, 2)
        circle = [x * x + y * y > config.radius_squared for y in middles for x in middles]
        is_outside = look_up(circle, Cat(i[:RADIUS_BITS], q[:RADIUS_BITS]))
        countdown, repeats = Signal(range(divide_stages(bits) + 2)), Signal()
        with m.If(moves(sums)):
            m.d.sync += countdown.eq(divide_stages(bits) + 1)
        with m.Elif(countdown.any()):
            m.d.sync += countdown.eq(countdown - 1)
            m.d.sync += repeats.eq(is_outside | (i | q)[RADIUS_BITS:].any())
        return ~countdown.any(), repeats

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

"""A phase accumulator, a quarter-turn table and a complex multiplier."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream

from ofdmsync_golden.config.kernels.nco import TAU_QUARTERS, NcoConfig
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_hdl.arithmetic import round_shift, saturate
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.kernels.cordic_steps import add_rounded, halves, invert_if, subtract_rounded
from ofdmsync_hdl.kernels.flow import carried, paced, product
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import SettingsGate, forward, moves


class Nco(Core[NcoConfig]):
    """`derotated` = `samples` · exp(-j2π·phase)."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, depth = self.config, self.config.timing.latency
        m.submodules.gate = gate = SettingsGate(*map(layout, config.inputs))
        forward(m, self.samples, gate.i)
        forward(m, self.settings, gate.settings)
        source = paced(m, gate.o, config.timing.clocks_per_sample)
        pipeline = Pipeline(m, source, self.derotated, depth)
        phase = self._accumulate(m, source)
        phasor = self._phasor(m, pipeline, phase)
        sample = Pair.of(source.payload).map(pipeline.delay, config.phasor_stages)
        mixed = product(m, pipeline, config.phasor_stages, sample, phasor, config.multipliers)
        out = self.derotated.payload
        for field, value in zip(Pair.of(out), mixed, strict=True):
            shift = config.product_shift
            rounded = round_shift(value, shift) if shift > 0 else value.shift_left(-shift)
            rounded = pipeline.register(rounded, signed(config.output_point + 2))
            m.d.comb += field.eq(pipeline.register(saturate(rounded, config.output_bits)))
        m.d.comb += carried(out).eq(pipeline.delay(carried(source.payload), depth))
        return m

    def _accumulate(self, m: Module, source: stream.Interface) -> Value:
        """The phase of the word on offer. One adder serves both the samples and the settings."""
        setting, sets = self.settings.payload, moves(self.settings)
        before, increment = Signal(self.config.phase_bits), Signal(self.config.phase_bits)
        frequency = Signal(setting.frequency.shape(), init=self.config.first_frequency)
        phase = before + increment
        with m.If(moves(source) | sets):
            m.d.sync += before.eq(phase)
            m.d.sync += increment.eq(Mux(self.settings.ready, setting.phase, frequency))
        with m.If(sets):
            m.d.sync += frequency.eq(setting.frequency)
        with m.If(sets & ~setting.relative):
            m.d.sync += before.eq(0)
        return phase[: len(before)]

    def _phasor(self, m: Module, pipeline: Pipeline, phase: Value) -> Pair:
        """Cosine and sine, `phasor_stages` later."""
        config = self.config
        below = config.phase_bits - config.table_bits
        phase = pipeline.register(phase, name="phase")
        table = memory.Memory(
            shape=config.phasor_point + 1, depth=len(config.sines), init=config.sines.tolist()
        )
        m.submodules.table = table
        index, odd, half = phase.shift_left(1)[below:-2], phase[-2], phase[-1]
        near = Pair(
            self._sine(m, pipeline, table, index, ~odd, half ^ odd),
            self._sine(m, pipeline, table, index, odd, half),
        )
        if not config.fine_bits:
            return near
        fine = pipeline.delay(phase[below - config.fine_bits : below].as_signed(), 3)
        terms = (fine.shift_left(n) for n in range(5) if TAU_QUARTERS >> n & 1)
        radians = pipeline.register(sum(terms), signed(config.fine_bits + 5), "radians")
        slope = near.map(lambda part: halves(multiply(pipeline, part, radians), config.slope_shift))
        near = near.map(pipeline.delay, MULTIPLY_STAGES)
        exact = Pair(subtract_rounded(near.i, slope.q), add_rounded(near.q, slope.i))
        return exact.map(pipeline.register, near.i.shape())

    @staticmethod
    def _sine(
        m: Module,
        pipeline: Pipeline,
        table: memory.Memory,
        index: Value,
        falling: Value,
        negative: Value,
    ) -> Value:
        """The sine at `index`, which has one fraction bit, into a quarter turn; 4 stages later."""
        port = table.read_port()
        address = pipeline.register(round_shift(invert_if(index, falling), 1), name="address")
        m.d.comb += [port.addr.eq(address[:-1]), port.en.eq(pipeline.enable)]
        # The peak lies just past the table, where the address wraps to the entry 0.
        peak = pipeline.register(address[-1])
        size = pipeline.register(Cat(port.data[:-1], port.data[-1] | peak, 0).as_signed())
        negative = pipeline.delay(negative, 3)
        return pipeline.register(invert_if(size, negative) + negative, size.shape(), "sine")

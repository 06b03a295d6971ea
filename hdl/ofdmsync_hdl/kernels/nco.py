"""A phase accumulator, a quarter-turn table and a complex multiplier."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_hdl.arithmetic import round_shift, saturate
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.kernels.word_pipeline import conjugate_product, paced, side_band
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import SettingsGate, forward, moves


class Mixer(Core[NcoConfig]):
    """`derotated` = `samples` · exp(-j2π·phase), with each sample's own `phase`: `MixerConfig`."""

    samples: stream.Interface
    derotated: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        source = paced(m, self.samples, self.config.timing.clocks_per_sample)
        self._mix(m, source, source.payload.phase)
        return m

    def _mix(self, m: Module, source: stream.Interface, phase: Value) -> None:
        config, depth = self.config, self.config.timing.latency
        pipeline = Pipeline(m, source, self.derotated, depth)
        oscillator = phasor(m, pipeline, config, phase, pipeline.enable)
        sample = Pair.of(source.payload).map(pipeline.delay, config.phasor_stages)
        mixed = conjugate_product(
            m, pipeline, config.phasor_stages, sample, oscillator, config.multipliers
        )
        out = self.derotated.payload
        for field, value in zip(Pair.of(out), mixed, strict=True):
            shift = config.product_shift
            rounded = round_shift(value, shift) if shift > 0 else value.shift_left(-shift)
            rounded = pipeline.register(rounded, signed(config.output_point + 2))
            m.d.comb += field.eq(pipeline.register(saturate(rounded, config.output_bits)))
        m.d.comb += side_band(out).eq(pipeline.delay(side_band(source.payload), depth))


class Nco(Mixer):
    """`derotated` = `samples` · exp(-j2π·phase). `settings` sets phase and frequency, in turns."""

    settings: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.gate = gate = SettingsGate(*map(layout, self.config.inputs))
        forward(m, self.samples, gate.i)
        forward(m, self.settings, gate.settings)
        source = paced(m, gate.o, self.config.timing.clocks_per_sample)
        self._mix(m, source, self._accumulate(m, source))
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

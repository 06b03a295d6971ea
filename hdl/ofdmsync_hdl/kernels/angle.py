"""The angle of a wide sum: a normaliser ahead of a vectoring CORDIC."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.kernels.word_pipeline import side_band
from ofdmsync_hdl.parts.normaliser import normalise
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import forward, moves


class Angle(Core[AngleConfig]):
    """`angles` = arg(`samples`) in turns, anticlockwise, to the same accuracy at any level."""

    samples: stream.Interface
    angles: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.cordic = cordic = CordicVector(self.config.cordic)
        build = self._bit_by_bit if self.config.folded else self._pipelined
        mantissas, side_bits = build(m, cordic.samples)
        word, polar, out = cordic.samples.payload, cordic.polar.payload, self.angles.payload
        # A normalised input fills its word, so the top bits tell whether it is zero.
        silent = ~Cat(part[-2:] for part in mantissas).any()
        m.d.comb += [word.i.eq(mantissas.i), word.q.eq(mantissas.q)]
        m.d.comb += side_band(word).eq(Cat(silent, side_bits))
        m.d.comb += Cat(out.silent, side_band(out)).eq(side_band(polar))
        forward(m, cordic.polar, self.angles, angle=polar.angle)
        return m

    def _pipelined(self, m: Module, sink: stream.Interface) -> tuple[Pair, Value]:
        stages, word = normalise_stages(self.config.input_bits), self.samples.payload
        pipeline = Pipeline(m, self.samples, sink, stages)
        mantissas, _ = normalise(pipeline, Pair.of(word), self.config.cordic.input_bits)
        return Pair(*mantissas), pipeline.delay(side_band(word), stages)

    def _bit_by_bit(self, m: Module, sink: stream.Interface) -> tuple[Pair, Value]:
        word, bits = self.samples.payload, self.config.input_bits
        held = Pair.of(word).map(lambda part: Signal(part.shape(), name="held", reset_less=True))
        side_bits = Signal(len(side_band(word)), reset_less=True)
        shifts = Signal(range(bits), reset_less=True)
        idle, shifting = Signal(init=1), Signal()
        normalised = Cat(part[-1] ^ part[-2] for part in held).any()
        m.d.comb += self.samples.ready.eq(idle)
        with m.If(idle):
            m.d.sync += [part.eq(new) for part, new in zip(held, Pair.of(word), strict=True)]
            m.d.sync += [side_bits.eq(side_band(word)), shifts.eq(0)]
            m.d.sync += [idle.eq(~self.samples.valid), shifting.eq(self.samples.valid)]
        with m.Elif(shifting & ~normalised):
            m.d.sync += [part.eq(part << 1) for part in held]
        with m.If(shifting):
            m.d.sync += shifts.eq(shifts + 1)
            with m.If(normalised | (shifts == bits - 1)):
                m.d.sync += [shifting.eq(0), sink.valid.eq(1)]
        with m.If(moves(sink)):
            m.d.sync += [idle.eq(1), sink.valid.eq(0)]
        dropped = bits - self.config.cordic.input_bits
        return held.map(Value.shift_right, dropped), side_bits

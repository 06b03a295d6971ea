"""The polar stage, and the way back from levels and angles."""

from collections.abc import Callable

from amaranth import Elaboratable, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.polar import (
    LOGARITHM_STAGES,
    MAGNITUDE_POINT,
    MAGNITUDE_STAGES,
    QUIET_OCTAVES,
    PolarConfig,
    PolarFormat,
)
from ofdmsync_hdl.arithmetic import look_up, round_shift, saturate
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.kernels.word_pipeline import skidded_pipeline
from ofdmsync_hdl.parts.normaliser import normalise
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Timed
from ofdmsync_hdl.streams import forward


class Polar(Core[PolarConfig]):
    """`polar` = (log2 |`words`| + the offset of its tag, arg `words`)."""

    words: stream.Interface
    polar: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, format, word = Module(), self.config.polar, self.words.payload
        m.submodules.cordic = cordic = CordicVector(self.config.cordic)
        fields = {"i": word.rx0_i, "q": word.rx0_q, "tag": word.tag, "last": word.last}
        forward(m, self.words, cordic.samples, **fields)

        pipe, out = skidded_pipeline(m, cordic.polar, self.polar, LOGARITHM_STAGES)
        vector, normalised = cordic.polar.payload, LOGARITHM_STAGES - 3
        (mantissa,), shift = normalise(pipe, [vector.magnitude], format.point + 1)
        tag = pipe.delay(vector.tag, normalised)
        offset = look_up(self.config.offsets, tag, format.level_bits)
        octaves = pipe.delay(offset - shift.shift_left(format.point), 2)
        logarithms = Rom(m, format.logarithms.tolist(), unsigned(format.point + 1))
        level = pipe.register(logarithms.read(mantissa[:-1], pipe.enable)) + octaves
        m.d.comb += [
            out.rx0_level.eq(pipe.register(level, signed(format.level_bits))),
            out.rx0_angle.eq(pipe.delay(vector.angle, LOGARITHM_STAGES)),
            out.tag.eq(pipe.delay(tag, 3)),
            out.last.eq(pipe.delay(vector.last, LOGARITHM_STAGES)),
        ]
        return m


class Cartesian(Elaboratable):
    """From a level and a fine angle to a carrier, for any number of steps.

    `multiply` gives the product of a complex and a real value, on the owner's multipliers.
    """

    def __init__(self, format: PolarFormat, multiply: Callable[[Timed, Timed], Timed]) -> None:
        self._format, self._multiply = format, multiply
        level, angle = Signal(signed(format.level_bits + 2)), Signal(format.fine_bits)
        product = signed(format.top_octave + MAGNITUDE_POINT + format.phasor.phasor_point + 2)
        self._magnitude = Shared(self._exponential, level, stages=MAGNITUDE_STAGES)
        self._unit = Shared(self._phasor, angle, stages=format.phasor.phasor_stages)
        self._narrow = Shared(self._carrier, Pair.signals(product), stages=1)

    def __call__(self, level: Timed, angle: Timed) -> Timed:
        return self._narrow(self._multiply(self._unit(angle), self._magnitude(level)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules += [self._magnitude, self._unit, self._narrow]
        return m

    def _exponential(self, m: Module, valid: Value, level: Value) -> Value:
        point, top_octave, pipe = self._format.point, self._format.top_octave, FreeRunning(m)
        quiet = pipe.register((top_octave << point) - 1 - level)
        bits = point + (QUIET_OCTAVES - 1).bit_length()
        quiet = pipe.register(Mux(quiet[-1], 0, saturate(quiet, bits + 1)[:bits]))
        magnitudes = Rom(m, self._format.magnitudes.tolist(), top_octave + MAGNITUDE_POINT)
        top = pipe.register(magnitudes.read(quiet[:point]))
        return pipe.register(top >> pipe.delay(quiet[point:], 2))

    def _phasor(self, m: Module, valid: Value, angle: Value) -> Pair:
        return phasor(m, FreeRunning(m), self._format.phasor, angle)

    def _carrier(self, m: Module, valid: Value, product: Pair) -> Pair:
        rounded = product.map(round_shift, self._format.product_shift)
        return rounded.map(saturate, self._format.value_bits).map(FreeRunning(m).register)

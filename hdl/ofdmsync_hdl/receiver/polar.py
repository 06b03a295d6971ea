"""To levels and angles, and back."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value, signed, unsigned

from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    CARRIER_BITS,
    MAGNITUDE_POINT,
    QUIET_OCTAVES,
    TOP_OCTAVE,
    PolarPlan,
)
from ofdmsync_hdl.arithmetic import round_shift, saturate
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.normaliser import normalise
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Timed, combine, pair


class Polar(Elaboratable):
    """Steps that need no `value` may borrow its two `lanes`."""

    def __init__(self, plan: PolarPlan) -> None:
        self._plan, self._cordic = plan, CordicVector(plan.cordic)
        level = signed(plan.level_bits + 1)
        product = signed(TOP_OCTAVE + MAGNITUDE_POINT + plan.phasor.phasor_point + 2)
        log_stages, phasor_stages = normalise_stages(BIN_BITS) + 3, plan.phasor.phasor_stages
        self._level = Shared(self._logarithm, Signal(BIN_BITS), Signal(level), stages=log_stages)
        self._magnitude = Shared(self._power, Signal(level), stages=6)
        self._unit = Shared(self._phasor, Signal(plan.fine_bits), stages=phasor_stages)
        self._narrow = Shared(self._carrier, Pair.signals(product), stages=2)
        self.lanes = Lane(), Lane()

    def of(self, words: Timed, offset: int) -> tuple[Timed, Timed]:
        """The level, and the angle without guard bits, of each word: in a new flow."""
        flow = words.flow.through(self._cordic.samples, self._cordic.polar, iq=words)
        return self._level(flow["magnitude"], offset), flow["angle"]

    def value(self, level: Timed, angle: Timed) -> Timed:
        """The complex value of a level and a fine angle."""
        magnitude, unit = self._magnitude(level), self._unit(angle)
        i, q = self.lanes
        return self._narrow(pair(i.multiply(magnitude, unit.i), q.multiply(magnitude, unit.q)))

    def fine(self, angle: Timed) -> Timed:
        """Any sum of fine angles as one, a stage later."""
        return angle.wrap(self._plan.fine_bits).register()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.cordic = self._cordic
        m.submodules += [self._level, self._magnitude, self._unit, self._narrow, *self.lanes]
        return m

    def _logarithm(self, m: Module, valid: Value, magnitude: Value, offset: Value) -> Value:
        plan, pipe = self._plan, FreeRunning(m)
        (mantissa,), shift = normalise(pipe, [magnitude], plan.point + 1)
        octaves = pipe.delay(pipe.register(offset - shift.shift_left(plan.point)), 1)
        logarithms = Rom(m, plan.logarithms.tolist(), unsigned(plan.point + 1))
        level = pipe.register(logarithms.read(mantissa[:-1])) + octaves
        return pipe.register(level, signed(plan.level_bits))

    def _power(self, m: Module, valid: Value, level: Value) -> Value:
        plan, pipe = self._plan, FreeRunning(m)
        quiet = pipe.register((TOP_OCTAVE << plan.point) - 1 - pipe.register(level))
        bits = plan.point + (QUIET_OCTAVES - 1).bit_length()
        quiet = pipe.register(Mux(quiet[-1], 0, saturate(quiet, bits + 1)[:bits]))
        powers = Rom(m, plan.powers.tolist(), TOP_OCTAVE + MAGNITUDE_POINT)
        top = pipe.register(powers.read(quiet[: plan.point]))
        return pipe.register(top >> pipe.delay(quiet[plan.point :], 2))

    def _phasor(self, m: Module, valid: Value, angle: Value) -> Pair:
        return phasor(m, FreeRunning(m), self._plan.phasor, angle)

    def _carrier(self, m: Module, valid: Value, product: Pair) -> Pair:
        register = FreeRunning(m).register
        rounded = product.map(round_shift, self._plan.product_shift).map(register)
        return rounded.map(saturate, CARRIER_BITS).map(register)


class PolarBuffer(Elaboratable):
    """A level and an angle for each carrier, side by side in one `FrameBuffer`."""

    def __init__(self, size: int, level_bits: int, angle_bits: int) -> None:
        self._level_bits, self._angle_bits = level_bits, angle_bits
        self._words = FrameBuffer(size, level_bits + angle_bits)

    def write(self, carrier: Timed, level: Timed, angle: Timed) -> None:
        assert (len(level), len(angle)) == (self._level_bits, self._angle_bits)
        self._words.write(carrier, combine(Cat, angle, level))

    def read(self, carrier: Timed, along: Timed | None = None) -> tuple[Timed, Timed]:
        word = self._words.read(carrier, along=along)
        level, angle = word[self._angle_bits :], word[: self._angle_bits]
        return level.map(Value.as_signed), angle.map(Value.as_signed)

    def elaborate(self, platform: object) -> FrameBuffer:
        return self._words

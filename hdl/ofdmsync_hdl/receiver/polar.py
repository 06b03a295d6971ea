"""To levels and angles, and back."""

from typing import Any

from amaranth import Elaboratable, Module, Signal, Value, unsigned

from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    CARRIER_BITS,
    MAGNITUDE_POINT,
    QUIET_OCTAVES,
    TOP_OCTAVE,
    PolarPlan,
)
from ofdmsync_hdl.kernels.cordic_vector import CordicVector
from ofdmsync_hdl.kernels.phasor import phasor
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.normaliser import normalise
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Timed, pair, select, staged


class Polar(Elaboratable):
    """Steps that need no `value` may borrow its two `lanes`."""

    def __init__(self, plan: PolarPlan) -> None:
        self._plan, self._cordic = plan, CordicVector(plan.cordic)
        self._logarithms = Table(plan.logarithms, unsigned(plan.point + 1))
        self._powers = Table(plan.powers, unsigned(TOP_OCTAVE + MAGNITUDE_POINT))
        angle = Signal(plan.fine_bits)
        self._phasor = Shared(self._build_phasor, angle, stages=plan.phasor.phasor_stages)
        self.lanes = Lane(), Lane()

    def of(self, words: Timed, offset: int) -> tuple[Timed, Timed]:
        """The level, and the angle without guard bits, of each word: in a new flow."""
        plan, cordic = self._plan, self._cordic
        flow = words.flow.through(cordic.samples, cordic.polar, iq=words)
        (mantissa,), shift = staged(
            normalise_stages(BIN_BITS),
            lambda pipe, magnitude: normalise(pipe, [magnitude], plan.point + 1),
            flow["magnitude"],
        )
        octaves = (offset - (shift << plan.point)).register()
        level = self._logarithms.read(mantissa[:-1]) + octaves
        return level.wrap(plan.level_bits).register(), flow["angle"]

    def value(self, level: Timed, angle: Timed) -> Timed:
        """The complex value of a level and a fine angle."""
        plan = self._plan
        quiet = ((TOP_OCTAVE << plan.point) - 1 - level).register()
        bits = plan.point + (QUIET_OCTAVES - 1).bit_length()
        quiet = select(quiet[-1], 0, quiet.saturate(bits + 1)[:bits]).register()
        magnitude = (self._powers.read(quiet[: plan.point]) >> quiet[plan.point :]).register()
        unit = self._phasor(angle)
        parts = (
            lane.multiply(magnitude, x)
            for lane, x in zip(self.lanes, (unit.i, unit.q), strict=True)
        )
        return pair(*parts).narrow(plan.product_shift, CARRIER_BITS)

    def fine(self, angle: Timed) -> Timed:
        """Any sum of fine angles as one, a stage later."""
        return angle.wrap(self._plan.fine_bits).register()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.cordic, m.submodules.phasor = self._cordic, self._phasor
        m.submodules += [self._logarithms, self._powers, *self.lanes]
        return m

    def _build_phasor(self, m: Module, valid: Value, angle: Value) -> Pair:
        return phasor(m, FreeRunning(m), self._plan.phasor, angle)

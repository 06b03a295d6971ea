"""The fine offset: a lag correlation and an energy on one complex multiplier, then a CORDIC."""

from typing import Any

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES
from ofdmsync_golden.config.sync.offset import COHERENCE_POINT, OffsetPlan
from ofdmsync_golden.config.sync.timing import COARSE_BITS
from ofdmsync_hdl.kernels.cordic_vector import CordicVector
from ofdmsync_hdl.parts.multiplier import complex_multiply
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.sync.common import delayed_flag, pair_layout, times


class FineOffset(wiring.Component):
    """Takes x[n] while `early` and x[n + lag] on the next clock, without a pause, for every n.

    `energy` is right during the pulse `summed`, and `total` and `coherent` from the pulse `done`
    until the next samples come.
    """

    def __init__(self, plan: OffsetPlan) -> None:
        self.plan = plan
        super().__init__(
            {
                "centred": In(pair_layout(plan.centred_bits)),
                "early": In(1),
                "coarse": In(signed(COARSE_BITS)),
                "summed": Out(1),
                "energy": Out(plan.sum_bits - 1),
                "done": Out(1),
                "total": Out(signed(plan.total_bits)),
                "coherent": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, pipe = self.plan, FreeRunning(m)
        i, q, energy = sums = [Signal(signed(plan.sum_bits), name="sum") for _ in range(3)]
        self._accumulate(m, pipe, Pair(i, q), energy)
        m.submodules.cordic = cordic = CordicVector(plan.cordic)
        polar = cordic.polar.payload
        m.d.comb += [
            self.energy.eq(energy),
            cordic.samples.valid.eq(self._normalise(m, sums)),
            cordic.samples.payload.i.eq(i[-plan.mantissa_bits :]),
            cordic.samples.payload.q.eq(q[-plan.mantissa_bits :]),
            cordic.polar.ready.eq(1),
            self.done.eq(delayed_flag(m, cordic.polar.valid, 2)),
        ]
        top, code = energy[-plan.energy_bits : -1], plan.coherence_code
        terms = (top.shift_left(n) for n in range(code.bit_length()) if code >> n & 1)
        least = pipe.register(Value.cast(sum(terms)).shift_right(COHERENCE_POINT), name="least")
        predicted = pipe.register(times(self.coarse, plan.to_lag), signed(plan.total_bits))
        aim = pipe.register(predicted + plan.turn_code, plan.angle_bits, "aim")
        residual = Signal(signed(plan.angle_bits), reset_less=True)
        m.d.sync += self.total.eq(predicted + residual)
        with m.If(cordic.polar.valid):
            m.d.sync += [residual.eq(polar.angle - aim), self.coherent.eq(polar.magnitude > least)]
        with m.If(self.done):
            m.d.sync += [total.eq(0) for total in sums]
        return m

    def _accumulate(self, m: Module, pipe: FreeRunning, correlation: Pair, energy: Value) -> None:
        """Each early sample is multiplied by its own conjugate, and then by the late sample."""
        held = Signal.like(self.centred, reset_less=True)
        with m.If(self.early):
            m.d.sync += held.eq(self.centred)
        now = Pair.of(self.centred).map(pipe.register)
        product = complex_multiply(pipe, now, Pair.of(held), conjugate=True)
        power_next = delayed_flag(m, self.early, COMPLEX_MULTIPLY_STAGES)
        is_power = delayed_flag(m, power_next, 1)
        is_product = delayed_flag(m, is_power, 1)
        with m.If(is_power):
            m.d.sync += energy.eq(energy + product.i)
        with m.If(is_product):
            m.d.sync += correlation.i.eq(correlation.i + product.i)
            m.d.sync += correlation.q.eq(correlation.q + product.q)
        m.d.sync += self.summed.eq(is_product & ~power_next)

    def _normalise(self, m: Module, sums: list[Signal]) -> Value:
        """Shifts the sums left together until one fills its word. Gives a pulse when that is so."""
        shifting, ended = Signal(), Signal()
        remaining = Signal(range(-1, self.plan.most_shifts), reset_less=True)
        filled = Cat(total[-1] ^ total[-2] for total in sums).any()
        nearly = Cat(total[-1] ^ total[-3] for total in sums).any()
        m.d.sync += [remaining.eq(remaining - 1), ended.eq(0)]
        with m.If(self.summed):
            m.d.sync += [shifting.eq(~filled), ended.eq(filled)]
            m.d.sync += remaining.eq(self.plan.most_shifts - 2)
        with m.If(shifting):
            m.d.sync += [total.eq(total << 1) for total in sums]
            with m.If(nearly | remaining[-1]):
                m.d.sync += [shifting.eq(0), ended.eq(1)]
        return ended

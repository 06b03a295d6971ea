"""The fine offset: a lag correlation and an energy on two multipliers each, then a CORDIC."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES
from ofdmsync_golden.config.sync.fine_cfo import (
    BALANCED,
    COHERENCE_POINT,
    HALF_DB_OF_MANTISSA,
    HALF_DB_PER_OCTAVE,
    MAGNITUDE_BITS,
    SNR_BITS,
    SNR_STAGES,
    FineCfoConfig,
)
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.parts.multiplier import folded_multiply, power
from ofdmsync_hdl.parts.normaliser import normalise
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.sync.building_blocks import delayed_flag, shifted_sum, times
from ofdmsync_hdl.sync.payloads import pair_layout


class FineCfo(wiring.Component):
    """Takes x[n] while `early` and x[n + lag] on the next clock, without a pause, for every n.

    `energy` is right during the pulse `summed`, and `total`, `coherent` and `snr` from the pulse
    `done` until the next samples come.
    """

    centred: data.View
    early: Signal
    coarse: Signal
    summed: Signal
    energy: Signal
    done: Signal
    total: Signal
    coherent: Signal
    snr: Signal

    def __init__(self, plan: FineCfoConfig) -> None:
        self.plan = plan
        super().__init__(
            {
                "centred": In(pair_layout(plan.centred_bits)),
                "early": In(1),
                "coarse": In(signed(plan.coarse_bits)),
                "summed": Out(1),
                "energy": Out(plan.sum_bits - 1),
                "done": Out(1),
                "total": Out(signed(plan.total_bits)),
                "coherent": Out(1),
                "snr": Out(signed(SNR_BITS)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, pipe = self.plan, FreeRunning(m)
        i, q = (Signal(signed(plan.sum_bits), name="sum") for _ in range(2))
        both = Signal(plan.sum_bits)
        self._accumulate(m, pipe, Pair(i, q), both)
        filled = self._normalise(m, both, i, q)
        m.submodules.cordic = cordic = CordicVector(plan.cordic)
        polar = cordic.polar.payload
        m.d.comb += [
            self.energy.eq(both[1:]),
            cordic.samples.valid.eq(filled),
            cordic.samples.payload.i.eq(i[-plan.mantissa_bits :]),
            cordic.samples.payload.q.eq(q[-plan.mantissa_bits :]),
            cordic.polar.ready.eq(1),
            self.done.eq(delayed_flag(m, filled, plan.polar_clocks + SNR_STAGES)),
        ]
        predicted = pipe.register(times(self.coarse, plan.to_lag), signed(plan.total_bits))
        aim = pipe.register(predicted + plan.turn_code, plan.angle_bits, "aim")
        residual = Signal(signed(plan.angle_bits), reset_less=True)
        signal = Signal(MAGNITUDE_BITS - 1, reset_less=True)
        m.d.sync += self.total.eq(predicted + residual)
        with m.If(cordic.polar.valid):
            m.d.sync += [residual.eq(polar.angle - aim), signal.eq(polar.magnitude)]
        self._judge(m, pipe, signal, self._with_gain(m, both[1 - MAGNITUDE_BITS :], filled))
        with m.If(self.done):
            m.d.sync += [total.eq(0) for total in (i, q, both)]
        return m

    def _accumulate(self, m: Module, pipe: FreeRunning, correlation: Pair, both: Value) -> None:
        """Adds the power of every sample to `both`, and a product for each pair."""
        now, late = Pair.of(self.centred), delayed_flag(m, self.early, 1)
        product = folded_multiply(m, pipe, late, now, now.map(pipe.register), conjugate=True)
        late_power = delayed_flag(m, late, COMPLEX_MULTIPLY_STAGES)
        is_product = delayed_flag(m, late_power, 1)
        is_power = delayed_flag(m, self.early | late, COMPLEX_MULTIPLY_STAGES)
        squared = power(pipe, now)
        with m.If(is_power):
            m.d.sync += both.eq(both + squared)
        with m.If(is_product):
            m.d.sync += correlation.i.eq(correlation.i + product.i)
            m.d.sync += correlation.q.eq(correlation.q + product.q)
        m.d.sync += self.summed.eq(is_product & ~is_power)

    def _with_gain(self, m: Module, energy: Value, start: Value) -> Value:
        """`energy` times the CORDIC's gain, rounded up, by one addition for each of its bits."""
        product = Signal(MAGNITUDE_BITS, reset_less=True)
        digits = Signal(MAGNITUDE_BITS + 1)
        running = Signal()
        with m.If(start):
            m.d.sync += [product.eq(-1), running.eq(1)]
            m.d.sync += digits.eq(self.plan.gain_code | 1 << MAGNITUDE_BITS)
        with m.Elif(running):
            m.d.sync += product.eq((product + Mux(digits[0], energy, 0))[1:])
            m.d.sync += [digits.eq(digits[1:]), running.eq(digits[2:].any())]
        return product[:-1]

    def _judge(self, m: Module, pipe: FreeRunning, signal: Value, whole: Value) -> None:
        """Drives `coherent` and `snr`, `SNR_STAGES` after the two powers have settled."""
        least = shifted_sum(whole, self.plan.coherence_code).shift_right(COHERENCE_POINT)
        noise = pipe.register(whole - signal, name="noise")
        snr = _half_db(pipe, signal) - _half_db(pipe, Mux(noise[-1], 0, noise[:-1]))
        coherent = (signal > pipe.register(least)) & (
            self._balanced(m) if self.plan.checks_dc else 1
        )
        m.d.sync += [self.coherent.eq(coherent), self.snr.eq(snr)]

    def _balanced(self, m: Module) -> Value:
        reading, flags = self.early | delayed_flag(m, self.early, 1), []
        for part in Pair.of(self.centred):
            # If all are negative, the count wraps to zero, which fails as well.
            negatives = Signal(self.plan.count_bits + 1)
            m.d.sync += negatives.eq(Mux(self.summed, 0, negatives + (reading & part[-1])))
            flags.append(look_up([n in BALANCED for n in range(16)], negatives[-4:], 1))
        with m.If(self.summed):
            return FreeRunning(m).register(Cat(flags).all(), name="balanced")

    def _normalise(self, m: Module, energy: Signal, *parts: Signal) -> Value:
        """Shifts the sums left until the largest, `energy`, fills its word. Then gives a pulse."""
        shifting, ended = Signal(), Signal()
        remaining = Signal(range(-1, self.plan.most_shifts), reset_less=True)
        m.d.sync += [remaining.eq(remaining - 1), ended.eq(0)]
        with m.If(self.summed):
            m.d.sync += [shifting.eq(~energy[-1]), ended.eq(energy[-1])]
            m.d.sync += remaining.eq(self.plan.most_shifts - 2)
        with m.If(shifting):
            m.d.sync += [total.eq(total << 1) for total in (energy, *parts)]
            with m.If(energy[-2] | remaining[-1]):
                m.d.sync += [shifting.eq(0), ended.eq(1)]
        return ended


def _half_db(pipe: FreeRunning, value: Value) -> Value:
    """The logarithm of a power, but for a constant. Zero counts as one."""
    (mantissa,), shift = normalise(pipe, [Cat(value[0] | ~value.any(), value[1:])], 4)
    octaves = look_up([HALF_DB_PER_OCTAVE * n for n in range(16)], ~shift, SNR_BITS - 1)
    return pipe.register(octaves + look_up(list(HALF_DB_OF_MANTISSA), mantissa, 3))

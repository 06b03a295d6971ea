"""The fine offset: a lag correlation and an energy on two multipliers each, and a CORDIC."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.parts.stages import COMPLEX_MULTIPLY_STAGES
from ofdmsync_golden.config.sync.fine_cfo import (
    BALANCED_SIXTEENTHS,
    COHERENCE_POINT,
    HALF_DB_OF_MANTISSA,
    HALF_DB_PER_OCTAVE,
    MAGNITUDE_BITS,
    SNR_BITS,
    SNR_STAGES,
    FineCfoConfig,
)
from ofdmsync_hdl.arithmetic import look_up, shift_add_multiply
from ofdmsync_hdl.kernels.cordic.vector import CordicVector
from ofdmsync_hdl.parts.multiplier import folded_multiply, power
from ofdmsync_hdl.parts.normaliser import normalise
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag
from ofdmsync_hdl.streams import new_view
from ofdmsync_hdl.sync.building_blocks import apply_ratio
from ofdmsync_hdl.sync.payloads import pair_layout


class FineCfo(Elaboratable):
    """Correlates x[n], taken while `early`, with x[n + lag], taken on the next clock.

    The pairs come without a pause. `energy` is valid during the pulse `summed`; `total_angle`,
    `coherent` and `snr` are from the pulse `done` until the next samples come.
    """

    def __init__(self, c: FineCfoConfig) -> None:
        self.config = c
        # Inputs
        self.dc_free = new_view(pair_layout(c.dc_free_bits))
        self.early = Signal()
        self.coarse = Signal(signed(c.coarse_bits))
        # Outputs
        self.summed = Signal()
        self.energy = Signal(c.sum_bits - 1)
        self.done = Signal()
        self.total_angle = Signal(signed(c.total_angle_bits))
        self.coherent = Signal()
        self.snr = Signal(signed(SNR_BITS))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        c, pipe = self.config, FreeRunning(m)
        i, q = (Signal(signed(c.sum_bits), name="sum") for _ in range(2))
        twice_energy = Signal(c.sum_bits)
        self._accumulate(m, pipe, Pair(i, q), twice_energy)
        normalised = self._normalise(m, twice_energy, i, q)
        m.submodules.cordic = cordic = CordicVector(c.cordic)
        polar = cordic.polar.payload
        m.d.comb += [
            self.energy.eq(twice_energy[1:]),
            cordic.samples.valid.eq(normalised),
            cordic.samples.payload.i.eq(i[-c.mantissa_bits :]),
            cordic.samples.payload.q.eq(q[-c.mantissa_bits :]),
            cordic.polar.ready.eq(1),
            self.done.eq(delayed_flag(m, normalised, c.polar_clocks + SNR_STAGES)),
        ]
        predicted = pipe.register(apply_ratio(self.coarse, c.to_lag), signed(c.total_angle_bits))
        expected_angle = pipe.register(predicted + c.turn_code, c.angle_bits, "expected_angle")
        residual = Signal(signed(c.angle_bits), reset_less=True)
        signal_power = Signal(MAGNITUDE_BITS - 1, reset_less=True)
        m.d.sync += self.total_angle.eq(predicted + residual)
        with m.If(cordic.polar.valid):
            m.d.sync += residual.eq(polar.angle - expected_angle)
            m.d.sync += signal_power.eq(polar.magnitude)
        total_power = self._times_cordic_gain(m, twice_energy[1 - MAGNITUDE_BITS :], normalised)
        self._coherence_and_snr(m, pipe, signal_power, total_power)
        with m.If(self.done):
            m.d.sync += [total.eq(0) for total in (i, q, twice_energy)]
        return m

    def _accumulate(
        self, m: Module, pipe: FreeRunning, correlation: Pair, twice_energy: Value
    ) -> None:
        """Adds the power of every sample to `twice_energy`, and a product for each pair."""
        sample, late = Pair.of(self.dc_free), delayed_flag(m, self.early, 1)
        product = folded_multiply(m, pipe, late, sample, sample.map(pipe.register), conjugate=True)
        late_power = delayed_flag(m, late, COMPLEX_MULTIPLY_STAGES)
        is_product = delayed_flag(m, late_power, 1)
        is_power = delayed_flag(m, self.early | late, COMPLEX_MULTIPLY_STAGES)
        squared = power(pipe, sample)
        with m.If(is_power):
            m.d.sync += twice_energy.eq(twice_energy + squared)
        with m.If(is_product):
            m.d.sync += correlation.i.eq(correlation.i + product.i)
            m.d.sync += correlation.q.eq(correlation.q + product.q)
        m.d.sync += self.summed.eq(is_product & ~is_power)

    def _times_cordic_gain(self, m: Module, energy: Value, start: Value) -> Value:
        """`energy` times the CORDIC's gain, rounded up, by one addition for each of its bits."""
        product = Signal(MAGNITUDE_BITS, reset_less=True)
        gain_bits = Signal(MAGNITUDE_BITS + 1)
        running = Signal()
        with m.If(start):
            m.d.sync += [product.eq(-1), running.eq(1)]
            m.d.sync += gain_bits.eq(self.config.gain_code | 1 << MAGNITUDE_BITS)
        with m.Elif(running):
            m.d.sync += product.eq((product + Mux(gain_bits[0], energy, 0))[1:])
            m.d.sync += [gain_bits.eq(gain_bits[1:]), running.eq(gain_bits[2:].any())]
        return product[:-1]

    def _coherence_and_snr(
        self, m: Module, pipe: FreeRunning, signal_power: Value, total_power: Value
    ) -> None:
        """Drives `coherent` and `snr`, `SNR_STAGES` after the two powers have settled."""
        c = self.config
        threshold = shift_add_multiply(total_power, c.coherence_code).shift_right(COHERENCE_POINT)
        noise = pipe.register(total_power - signal_power, name="noise")
        snr = _half_db(pipe, signal_power) - _half_db(pipe, Mux(noise[-1], 0, noise[:-1]))
        correlates = signal_power > pipe.register(threshold)
        coherent = correlates & (self._signs_balanced(m) if c.checks_dc else 1)
        m.d.sync += [self.coherent.eq(coherent), self.snr.eq(snr)]

    def _signs_balanced(self, m: Module) -> Value:
        """Whether the share of negative I, and of negative Q, is among `BALANCED_SIXTEENTHS`."""
        reading, flags = self.early | delayed_flag(m, self.early, 1), []
        for part in Pair.of(self.dc_free):
            # If all are negative, the count wraps to zero, which fails as well.
            negatives = Signal(self.config.count_bits + 1)
            m.d.sync += negatives.eq(Mux(self.summed, 0, negatives + (reading & part[-1])))
            flags.append(look_up([n in BALANCED_SIXTEENTHS for n in range(16)], negatives[-4:], 1))
        with m.If(self.summed):
            return FreeRunning(m).register(Cat(flags).all(), name="balanced")

    def _normalise(self, m: Module, energy: Signal, *parts: Signal) -> Value:
        """Shifts the sums left until the largest, `energy`, fills its word; then a pulse."""
        shifting, ended = Signal(), Signal()
        remaining = Signal(range(-1, self.config.max_shifts), reset_less=True)
        m.d.sync += [remaining.eq(remaining - 1), ended.eq(0)]
        with m.If(self.summed):
            m.d.sync += [shifting.eq(~energy[-1]), ended.eq(energy[-1])]
            m.d.sync += remaining.eq(self.config.max_shifts - 2)
        with m.If(shifting):
            m.d.sync += [total.eq(total << 1) for total in (energy, *parts)]
            with m.If(energy[-2] | remaining[-1]):
                m.d.sync += [shifting.eq(0), ended.eq(1)]
        return ended


def _half_db(pipe: FreeRunning, value: Value) -> Value:
    """20 log10 of a power, but for a constant. Zero counts as one."""
    (mantissa,), shift = normalise(pipe, [Cat(value[0] | ~value.any(), value[1:])], 4)
    octaves = look_up([HALF_DB_PER_OCTAVE * n for n in range(16)], ~shift, SNR_BITS - 1)
    return pipe.register(octaves + look_up(HALF_DB_OF_MANTISSA, mantissa, 3))

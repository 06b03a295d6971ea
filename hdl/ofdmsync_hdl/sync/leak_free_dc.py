"""The DC without the carrier leak: two sums, and a product by one addition for each bit."""

from amaranth import Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.sync.leak_free_dc import (
    COTANGENT_BITS,
    COTANGENTS,
    TOP_SHIFT,
    LeakFreeDcConfig,
)
from ofdmsync_golden.config.sync.timing_search import COARSE_BITS
from ofdmsync_hdl.arithmetic import at_least, increment, invert_if, look_up, rough_abs, saturate
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag
from ofdmsync_hdl.streams import new_view
from ofdmsync_hdl.sync.building_blocks import READ_STAGES
from ofdmsync_hdl.sync.payloads import pair_layout


class LeakFreeDc(Elaboratable):
    """The sum of two windows a period apart, plus j cot(φ / 2) times their difference.

    The first sample must be addressed on the clock after `start`, and the others on the clocks that
    follow. `coarse` is φ; it and `high_snr` are read with the last samples. `mean` holds from the
    clock after `done`.
    """

    def __init__(self, c: LeakFreeDcConfig) -> None:
        self.config = c
        # Inputs
        self.start = Signal()
        self.sample = new_view(pair_layout(c.input_bits))
        self.coarse = Signal(signed(COARSE_BITS))
        self.high_snr = Signal()
        # Outputs
        self.mean = new_view(pair_layout(c.bits))
        self.done = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        c, pipe = self.config, FreeRunning(m)
        end = c.span + COTANGENT_BITS
        count = Signal(range(end + 1), init=end)
        with m.If(self.start):
            m.d.sync += count.eq(0)
        with m.Elif(count != end):
            m.d.sync += count.eq(increment(count))

        def during(first: int, stop: int) -> Value:
            return delayed_flag(m, at_least(count, first) & ~at_least(count, stop), READ_STAGES)

        early_only, in_both = during(0, c.period), during(c.period, c.length)
        in_one, scaling = early_only | during(c.length, c.span), during(c.span, end)
        m.d.comb += self.done.eq(delayed_flag(m, count == end - 1, READ_STAGES + 2))

        samples, adds = Pair.of(self.sample), self._cotangent_bit(m, scaling)
        i, q = samples.map(lambda part: self._difference(m, part, in_one, early_only, scaling))
        negative = pipe.register(self.coarse[-1])
        turned = Pair(invert_if(q, ~negative), invert_if(i, negative))
        for part, correction, mean in zip(samples, turned, Pair.of(self.mean), strict=True):
            weighted = Mux(in_both, part.shift_left(1), Mux(in_one, part, 0))
            term = pipe.register(Mux(adds, correction, weighted), name="term")
            total = Signal(signed(c.total_bits), reset_less=True)
            m.d.sync += total.eq(Mux(self.start, 1 << c.window_shift >> 1, total + term))
            m.d.sync += mean.eq(saturate(total.shift_right(c.window_shift), c.bits))
        return m

    def _difference(
        self, m: Module, part: Value, in_one: Value, early_only: Value, scaling: Value
    ) -> Value:
        """The later window's sum less the earlier one's. It halves while `scaling`."""
        c = self.config
        difference = Signal(signed(c.difference_bits), reset_less=True)
        with m.If(self.start):
            # The 1 that each inversion lacks of a negation.
            m.d.sync += difference.eq(c.period << TOP_SHIFT)
        with m.Elif(scaling):
            m.d.sync += difference.eq(difference.shift_right(1))
        with m.Elif(in_one):
            m.d.sync += difference.eq(difference + (invert_if(part, early_only) << TOP_SHIFT))
        return difference

    def _cotangent_bit(self, m: Module, scaling: Value) -> Value:
        """The bits of |cot(φ / 2)| while `scaling`, from the top; otherwise zero."""
        index = FreeRunning(m).register(rough_abs(self.coarse)[1:], name="index")
        bits = Signal(COTANGENT_BITS, reset_less=True)
        m.d.sync += bits.eq(Mux(scaling, bits << 1, look_up(COTANGENTS, index, COTANGENT_BITS)))
        return scaling & bits[-1] & self.high_snr

"""The two DC estimates. Neither needs a multiplier."""

from typing import Any

from amaranth import Cat, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.sync.dc import JUMP_BITS, MEMORY_BITS, DcConfig
from ofdmsync_golden.config.sync.detector import DETECTOR_STAGES
from ofdmsync_hdl.arithmetic import invert_if, round_shift
from ofdmsync_hdl.parts.normaliser import leading_zeros, significant
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.sync.building_blocks import READ_STAGES, delayed_flag
from ofdmsync_hdl.sync.payloads import pair_layout


class PreambleDc(wiring.Component):
    """The mean under a triangular window: a running sum, summed again with a change of sign.

    The window's first sample must be addressed on the clock after `start`, and the others on the
    clocks that follow. `mean` holds from the clock after `done`.
    """

    start: Signal
    sample: data.View
    mean: data.View
    done: Signal

    def __init__(self, plan: DcConfig) -> None:
        self.plan = plan
        super().__init__(
            {
                "start": In(1),
                "sample": In(pair_layout(plan.input_bits)),
                "mean": Out(pair_layout(plan.bits)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, pipe = self.plan, FreeRunning(m)
        count = Signal(plan.length_bits + 1, init=plan.length)
        with m.If(self.start):
            m.d.sync += count.eq(0)
        with m.Elif(~count[-1]):
            m.d.sync += count.eq(count + 1)
        arriving = delayed_flag(m, ~count[-1], READ_STAGES)
        first_half = pipe.delay(~count[-2], READ_STAGES + 1)
        adding = delayed_flag(m, arriving, 2)
        m.d.comb += self.done.eq(adding & ~delayed_flag(m, arriving, 1))
        for part, mean in zip(Pair.of(self.sample), Pair.of(self.mean), strict=True):
            running = Signal(signed(plan.input_bits + plan.length_bits), reset_less=True)
            total = Signal(plan.bits + plan.window_shift, reset_less=True)
            m.d.sync += running.eq(Mux(arriving, running + part, 0))
            term = pipe.register(invert_if(running, first_half), name="term")
            with m.If(adding):
                m.d.sync += total.eq(total + term)
            with m.If(self.start):
                # Half an LSB to round with, and what the inversions fall short of negations.
                m.d.sync += total.eq((1 << plan.window_shift >> 1) + plan.length // 2)
            m.d.comb += mean.eq(total[plan.window_shift :])
        return m


class DcTracker(wiring.Component):
    """The weighted mean of blocks. It changes as a block's last sample ends the detector.

    What a block gives holds until the next, so the arithmetic just runs until it has settled.
    """

    samples: stream.Interface
    mean: data.View

    def __init__(self, plan: DcConfig) -> None:
        self.plan = plan
        samples = stream.Signature(pair_layout(plan.input_bits), always_ready=True)
        super().__init__({"samples": In(samples), "mean": Out(pair_layout(plan.bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, pipe = self.plan, FreeRunning(m)
        count = Signal(plan.length_bits)
        m.d.sync += count.eq(count + self.samples.valid)
        complete = delayed_flag(m, self.samples.valid & count.all(), 1)
        update = delayed_flag(m, complete, DETECTOR_STAGES - 3)
        parts, bits = Pair.of(self.samples.payload), plan.bits + plan.slow_shift
        sums = parts.map(lambda part: self._block_sum(m, part, self.samples.valid, complete))
        means = [Signal(signed(bits), name="mean") for _ in sums]
        errors = [
            pipe.register(total.shift_left(plan.guard_bits) - mean, name="error")
            for total, mean in zip(sums, means, strict=True)
        ]
        stray = (significant(errors[0]) | significant(errors[1]))[plan.guard_bits + JUMP_BITS :]
        shift = self._shift(
            m, pipe, self._activity(m, pipe, complete), pipe.register(stray), update
        )
        commit = delayed_flag(m, update, 1)
        for mean, error, dc in zip(means, errors, Pair.of(self.mean), strict=True):
            change = pipe.register(error >> shift, name="change")
            with m.If(update):
                m.d.sync += mean.eq(mean + change)
            with m.If(commit):
                m.d.sync += dc.eq(round_shift(mean, plan.slow_shift))
        return m

    def _block_sum(self, m: Module, term: Value, valid: Value, complete: Value) -> Value:
        total = Signal(Shape(len(term) + self.plan.length_bits, term.shape().signed))
        m.d.sync += total.eq(Mux(complete, 0, total) + Mux(valid, term, 0))
        with m.If(complete):
            return FreeRunning(m).register(total, name="block")

    def _activity(self, m: Module, pipe: FreeRunning, complete: Value) -> Value:
        before, valid = Signal.like(self.samples.payload), self.samples.valid
        with m.If(valid):
            m.d.sync += before.eq(self.samples.payload)
        pairs = zip(Pair.of(self.samples.payload), Pair.of(before), strict=True)
        i, q = (significant(pipe.register(now - then)) for now, then in pairs)
        flags = (delayed_flag(m, flag, 2) for flag in (valid, complete))
        return self._block_sum(m, pipe.register(i + q), *flags)

    @staticmethod
    def _shift(m: Module, pipe: FreeRunning, activity: Value, stray: Value, update: Value) -> Value:
        """The logarithm of how many blocks like the latest the mean is worth."""
        octave, stray_octave = (_bit_length(pipe, value) for value in (activity, stray))
        before, worth = Signal.like(octave), Signal(MEMORY_BITS + 1)
        louder, most = pipe.register(octave - before), MEMORY_BITS // 2
        # Shifted further either way, the past has the most weight, or none.
        place = pipe.register(Mux(louder > most, 2 * most, (louder + most)[:4]), 4)
        keeps = pipe.register((louder >= -most) & (stray_octave <= octave))
        past = pipe.register((worth << Cat(0, place))[MEMORY_BITS : 3 * MEMORY_BITS + 1])
        capped = Mux(past[MEMORY_BITS:].any(), 1 << MEMORY_BITS, past[:MEMORY_BITS] + 1)
        now = pipe.register(Mux(keeps, capped, 1), len(worth), "worth")
        with m.If(update):
            m.d.sync += [worth.eq(now), before.eq(octave)]
        return _bit_length(pipe, now[1:])


def _bit_length(pipe: FreeRunning, value: Value) -> Value:
    zeros = pipe.register(leading_zeros(value))
    return pipe.register(len(value) - zeros, len(value).bit_length())

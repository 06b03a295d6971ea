"""The two DC estimates. Neither needs a multiplier."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.sync.dc_level import FIRST_BLOCK_BITS, DcPlan
from ofdmsync_golden.config.sync.detector import DETECTOR_STAGES
from ofdmsync_hdl.arithmetic import round_shift
from ofdmsync_hdl.kernels.cordic_steps import invert_if
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.sync.common import READ_STAGES, delayed_flag, pair_layout


class PreambleMean(wiring.Component):
    """The mean under a triangular window: a running sum, summed again with a change of sign.

    The window's first sample must be addressed on the clock after `start`, and the others on the
    clocks that follow. `mean` holds from the clock after `done`.
    """

    def __init__(self, plan: DcPlan) -> None:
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


class SlowMean(wiring.Component):
    """The mean of the latest block. It changes as the block's last sample ends the detector."""

    def __init__(self, plan: DcPlan) -> None:
        self.plan = plan
        samples = stream.Signature(pair_layout(plan.input_bits), always_ready=True)
        super().__init__({"samples": In(samples), "mean": Out(pair_layout(plan.bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, pipe, valid = self.plan, FreeRunning(m), self.samples.valid
        sizes = plan.length_bits - FIRST_BLOCK_BITS
        count, size = Signal(plan.length_bits + 1), Signal(range(sizes + 1))
        complete, shift = Signal(), Signal.like(size)
        # The bit of `count` that the present size watches changes once for each sum.
        watched = count[FIRST_BLOCK_BITS:].bit_select(size, 1)
        expected = Signal()
        m.d.comb += complete.eq(watched != expected)
        m.d.sync += count.eq(count + valid)
        whole = complete & (size == sizes)
        with m.If(whole):
            m.d.sync += expected.eq(~expected)
        with m.Elif(complete):
            m.d.sync += size.eq(size + 1)
        with m.If(complete):
            m.d.sync += shift.eq(size)
        commit = delayed_flag(m, complete, DETECTOR_STAGES - 2)
        for part, mean in zip(Pair.of(self.samples.payload), Pair.of(self.mean), strict=True):
            total = Signal(signed(plan.input_bits + plan.length_bits))
            held = Signal.like(total, reset_less=True)
            m.d.sync += total.eq(Mux(whole, 0, total) + Mux(valid, part, 0))
            with m.If(complete):
                m.d.sync += held.eq(total)
            halves = held.shift_left(plan.fraction + 1 - FIRST_BLOCK_BITS) >> shift
            rounded = round_shift(pipe.register(halves, signed(plan.bits + 1)), 1)
            with m.If(commit):
                m.d.sync += mean.eq(rounded)
        return m

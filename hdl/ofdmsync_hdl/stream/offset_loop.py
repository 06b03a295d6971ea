"""The running mean of one offset: what was removed from a symbol, plus what its pilots show."""

from itertools import pairwise

from amaranth import Elaboratable, Module, Mux, Signal, signed

from ofdmsync_golden.config.stream.controller import GUARD_BITS, LOOP_CLOCKS
from ofdmsync_golden.config.stream.format import LOOP_DELAY
from ofdmsync_golden.config.stream.track import ANGLE_BITS
from ofdmsync_hdl.arithmetic import round_shift, saturate
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag

_MEASURING_STAGES = 5


class OffsetLoop(Elaboratable):
    """`measures` takes in `angle`, which must hold for the `LOOP_CLOCKS` that this lasts.

    `advances` notes what is `removed` from one more symbol, and `restarts` begins anew at `first`.
    """

    def __init__(self, bits: int, scale: tuple[int, int], prior_weight: int, memory: int) -> None:
        self._scale, self._prior_weight, self._memory = scale, prior_weight, memory
        # Inputs
        self.measures, self.advances, self.restarts = Signal(), Signal(), Signal()
        self.angle = Signal(signed(ANGLE_BITS))
        self.removed, self.first = Signal(signed(bits)), Signal(signed(bits))
        # Output
        self.value = Signal(signed(bits))

    def elaborate(self, platform: object) -> Module:
        m, bits = Module(), len(self.value)
        pipe, (factor, shift) = FreeRunning(m), self._scale
        history = [Signal(signed(bits), name=f"removed_{n + 1}") for n in range(LOOP_DELAY + 1)]
        with m.If(self.advances):
            m.d.sync += [later.eq(earlier) for earlier, later in pairwise([self.removed, *history])]
        removed = pipe.register((history[-1] + history[-2]).shift_right(1))
        product = pipe.register(pipe.register(self.angle) * factor)
        measured = pipe.register(removed + pipe.register(round_shift(product, shift)))
        limited = pipe.register(saturate(measured, bits - 1))

        total, step = Signal(signed(bits + GUARD_BITS)), Signal(signed(bits + GUARD_BITS + 1))
        count = Signal(self._memory + 1, init=self._prior_weight)
        halvings = Signal.like(count, init=0)
        m.d.comb += self.value.eq(total.shift_right(GUARD_BITS))
        with m.If(self.measures & ~count[-1]):
            m.d.sync += count.eq(count + 1)
        # The gain is 1 over the highest power of two in the count: a shift, a bit on each clock.
        m.d.sync += [step.eq(step.shift_right(1)), halvings.eq(halvings.shift_right(1))]
        with m.If(delayed_flag(m, self.measures, _MEASURING_STAGES)):
            m.d.sync += [step.eq(limited.shift_left(GUARD_BITS) - total), halvings.eq(count)]
        with m.If(self.restarts | (halvings == 1)):
            m.d.sync += total.eq(
                Mux(self.restarts, self.first.shift_left(GUARD_BITS), total + step)
            )
        with m.If(self.restarts):
            m.d.sync += count.eq(self._prior_weight)
        assert _MEASURING_STAGES + len(count) + 2 <= LOOP_CLOCKS
        return m

"""The level and the gain of a burst: a square root and a division, a bit for each clock."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.sync.level import GAIN_BITS, LevelConfig


class LevelAndGain(wiring.Component):
    """Reads `energy` at `start`. `level` and `gain` hold once `busy` has fallen."""

    start: Signal
    energy: Signal
    busy: Signal
    level: Signal
    gain: Signal

    def __init__(self, plan: LevelConfig, energy_bits: int) -> None:
        self.plan = plan
        ports = {"start": In(1), "energy": In(energy_bits), "busy": Out(1)}
        super().__init__(ports | {"level": Out(plan.bits), "gain": Out(GAIN_BITS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan, root = self.plan, self.level
        rooting, dividing = Signal(), Signal()
        step = Signal(range(plan.bits + plan.dividend_bits), reset_less=True)
        m.d.sync += step.eq(step + 1)
        m.d.comb += self.busy.eq(rooting | dividing)

        digits = Signal(2 * plan.bits, reset_less=True)
        rest = Signal(plan.bits + 1, reset_less=True)
        with m.If(rooting):
            extended = Cat(digits[-2:], rest)
            trial = extended - Cat(1, 0, root)
            m.d.sync += [digits.eq(digits << 2), root.eq(Cat(~trial[-1], root))]
            m.d.sync += rest.eq(Mux(trial[-1], extended, trial))
            with m.If(step == plan.bits - 1):
                m.d.sync += [rooting.eq(0), dividing.eq(1)]

        remainder = Signal(plan.bits, reset_less=True)
        quotient = Signal(plan.dividend_bits, reset_less=True)
        m.d.comb += self.gain.eq(Mux(quotient[GAIN_BITS:].any(), -1, quotient))
        m.d.sync += remainder.eq(0)
        with m.If(dividing):
            extended = Cat(1, remainder)
            trial = extended - root
            m.d.sync += quotient.eq(Cat(~trial[-1], quotient))
            m.d.sync += remainder.eq(Mux(trial[-1], extended, trial))
            with m.If(step == plan.bits + plan.dividend_bits - 1):
                m.d.sync += dividing.eq(0)

        with m.If(self.start):
            m.d.sync += digits.eq(self.energy.shift_left(plan.power_shift))
            m.d.sync += [rest.eq(0), root.eq(0), step.eq(0), rooting.eq(1)]
        return m

"""A burst's level and gain: a restoring square root, then a division, at one bit a clock."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal

from ofdmsync_golden.config.sync.level import GAIN_BITS, LevelConfig
from ofdmsync_hdl.arithmetic import increment


class LevelAndGain(Elaboratable):
    """Reads `energy` at `start`. `level` and `gain` hold once `busy` has fallen."""

    def __init__(self, c: LevelConfig, energy_bits: int) -> None:
        self.config = c
        # Inputs
        self.start = Signal()
        self.energy = Signal(energy_bits)
        # Outputs
        self.busy = Signal()
        self.level = Signal(c.bits)
        self.gain = Signal(GAIN_BITS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        c, root = self.config, self.level
        rooting, dividing = Signal(), Signal()
        iteration = Signal(range(c.bits + c.dividend_bits), reset_less=True)
        m.d.sync += iteration.eq(increment(iteration))
        m.d.comb += self.busy.eq(rooting | dividing)

        radicand = Signal(2 * c.bits, reset_less=True)
        root_remainder = Signal(c.bits + 1, reset_less=True)
        with m.If(rooting):
            extended = Cat(radicand[-2:], root_remainder)
            trial = extended - Cat(1, 0, root)
            m.d.sync += [radicand.eq(radicand << 2), root.eq(Cat(~trial[-1], root))]
            m.d.sync += root_remainder.eq(Mux(trial[-1], extended, trial))
            with m.If(iteration == c.bits - 1):
                m.d.sync += [rooting.eq(0), dividing.eq(1)]

        remainder = Signal(c.bits, reset_less=True)
        quotient = Signal(c.dividend_bits, reset_less=True)
        m.d.comb += self.gain.eq(Mux(quotient[GAIN_BITS:].any(), -1, quotient))
        m.d.sync += remainder.eq(0)
        with m.If(dividing):
            extended = Cat(1, remainder)
            trial = extended - root
            m.d.sync += quotient.eq(Cat(~trial[-1], quotient))
            m.d.sync += remainder.eq(Mux(trial[-1], extended, trial))
            with m.If(iteration == c.bits + c.dividend_bits - 1):
                m.d.sync += dividing.eq(0)

        with m.If(self.start):
            m.d.sync += radicand.eq(self.energy.shift_left(c.power_shift))
            m.d.sync += [root_remainder.eq(0), root.eq(0), iteration.eq(0), rooting.eq(1)]
        return m

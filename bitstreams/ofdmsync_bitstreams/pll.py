"""The clock of a board top: the oscillator itself, or the nearest rate that a PLL makes of it."""

from dataclasses import dataclass
from itertools import product

from amaranth import Instance, Module, Signal, Value

from ofdmsync_golden.parameters import require


@dataclass(frozen=True)
class Clock:
    """The oscillator with no PLL."""

    oscillator_mhz: float

    @property
    def mhz(self) -> float:
        return self.oscillator_mhz

    def drive(self, m: Module, oscillator: Signal, clock: Value, locked: Signal) -> None:
        m.d.comb += [clock.eq(oscillator), locked.eq(1)]


@dataclass(frozen=True)
class Ecp5Pll(Clock):
    """An EHXPLLL. CLKOP closes the loop at the phase detector's rate, and CLKOS is the clock.

    The phase detector needs 10 MHz or more, and the VCO runs at 400 to 800 MHz. With feedback from
    the clock itself, that would leave only multiples of 12.5 MHz.
    """

    input_divider: int
    feedback_divider: int
    output_divider: int

    @classmethod
    def choices(cls, oscillator_mhz: float) -> list[Clock]:
        """The best first: a fast phase detector, then a VCO in the middle of its range."""
        inputs, dividers = range(1, int(oscillator_mhz / 10) + 1), range(1, 129)
        every = (cls(oscillator_mhz, *each) for each in product(inputs, dividers, dividers))
        usable = (pll for pll in every if 400 <= pll.vco_mhz <= 800 and pll.mhz <= 400)
        ranked = sorted(usable, key=lambda pll: (pll.input_divider, abs(pll.vco_mhz - 600)))
        return [*ranked]

    @property
    def vco_mhz(self) -> float:
        return self.oscillator_mhz * self.feedback_divider / self.input_divider

    @property
    def mhz(self) -> float:
        return self.vco_mhz / self.output_divider

    def drive(self, m: Module, oscillator: Signal, clock: Value, locked: Signal) -> None:
        feedback = Signal()
        m.submodules.pll = Instance(
            "EHXPLLL",
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=self.input_divider,
            p_CLKFB_DIV=1,
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_DIV=self.feedback_divider,
            p_CLKOP_CPHASE=self.feedback_divider - 1,
            p_CLKOP_ENABLE="ENABLED",
            p_CLKOS_DIV=self.output_divider,
            p_CLKOS_CPHASE=self.output_divider - 1,
            p_CLKOS_ENABLE="ENABLED",
            i_RST=0,
            i_STDBY=0,
            i_CLKI=oscillator,
            i_CLKFB=feedback,
            o_CLKOP=feedback,
            o_CLKOS=clock,
            o_LOCK=locked,
        )


@dataclass(frozen=True)
class Ice40Pll(Clock):
    """For an oscillator of 10 to 17 MHz on the PLL's own pad."""

    multiplier: int
    shift: int  # the output divider is 2**shift

    @classmethod
    def choices(cls, oscillator_mhz: float) -> list[Clock]:
        multipliers = [n for n in range(1, 129) if 533 <= n * oscillator_mhz <= 1066]  # the VCO
        every = (cls(oscillator_mhz, *pair) for pair in product(multipliers, range(1, 7)))
        return [pll for pll in every if 16 <= pll.mhz <= 275]

    @property
    def mhz(self) -> float:
        return self.oscillator_mhz * self.multiplier / 2**self.shift

    def drive(self, m: Module, oscillator: Signal, clock: Value, locked: Signal) -> None:
        m.submodules.pll = Instance(
            "SB_PLL40_PAD",
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=0,
            p_DIVF=self.multiplier - 1,
            p_DIVQ=self.shift,
            p_FILTER_RANGE=1,
            i_RESETB=1,
            i_BYPASS=0,
            i_PACKAGEPIN=oscillator,
            o_PLLOUTGLOBAL=clock,
            o_LOCK=locked,
        )


def nearest_clock(pll: type[Ecp5Pll | Ice40Pll], oscillator_mhz: float, mhz: float) -> Clock:
    choices = [Clock(oscillator_mhz), *pll.choices(oscillator_mhz)]
    rates = [clock.mhz for clock in choices]
    require(
        min(rates) <= mhz <= max(rates),
        f"the clock is {mhz:g} MHz: this board makes {min(rates):g} to {max(rates):g} MHz",
    )
    return min(choices, key=lambda clock: abs(clock.mhz - mhz))

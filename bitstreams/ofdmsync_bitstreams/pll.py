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
    """An EHXPLLL with feedback from CLKOP. Its phase detector needs 3.125 MHz or more."""

    divider: int
    multiplier: int

    @classmethod
    def choices(cls, oscillator_mhz: float) -> list[Clock]:
        every = (cls(oscillator_mhz, *pair) for pair in product(range(1, 129), range(1, 81)))
        return [pll for pll in every if oscillator_mhz / pll.divider >= 3.125 and pll.mhz <= 400]

    @property
    def mhz(self) -> float:
        return self.oscillator_mhz * self.multiplier / self.divider

    def drive(self, m: Module, oscillator: Signal, clock: Value, locked: Signal) -> None:
        output_divider = min(round(600 / self.mhz), 128)  # the VCO runs at 400 to 800 MHz
        m.submodules.pll = Instance(
            "EHXPLLL",
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            p_CLKI_DIV=self.divider,
            p_CLKFB_DIV=self.multiplier,
            p_CLKOP_DIV=output_divider,
            p_CLKOP_CPHASE=output_divider - 1,
            p_CLKOP_ENABLE="ENABLED",
            p_FEEDBK_PATH="CLKOP",
            i_RST=0,
            i_STDBY=0,
            i_CLKI=oscillator,
            i_CLKFB=clock,
            o_CLKOP=clock,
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

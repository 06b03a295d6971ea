"""Both forms of each operation against exact fractions, on every 6-bit value."""

import math
from fractions import Fraction

import pytest
from amaranth import Module, Signal, signed
from amaranth.sim import Simulator

from ofdmsync_golden.fixed import arithmetic as fixed
from ofdmsync_hdl import arithmetic as hdl

EXACT = {
    "round_shift": lambda x, n: math.floor(Fraction(x, 2**n) + Fraction(1, 2)),
    "round_even": lambda x, n: round(Fraction(x, 2**n)),
    "saturate": lambda x, n: max(-(2 ** (n - 1)), min(x, 2 ** (n - 1) - 1)),
}


@pytest.mark.parametrize("name", EXACT)
def test_both_forms_are_exact(name):
    x = Signal(signed(6))
    amounts = range(1, 8) if name == "saturate" else range(6)

    async def bench(ctx):
        for value in range(-32, 32):
            ctx.set(x, value)
            for n in amounts:
                found = ctx.get(getattr(hdl, name)(x, n)), getattr(fixed, name)(value, n)
                assert found == (EXACT[name](value, n),) * 2

    simulator = Simulator(Module())
    simulator.add_testbench(bench)
    simulator.run()

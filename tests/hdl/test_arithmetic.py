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


def test_sizes_and_tables_in_logic():
    x, table = Signal(signed(4)), [5, -3, 0, 7, -8]

    async def bench(ctx):
        for value in range(-8, 8):
            ctx.set(x, value)
            assert ctx.get(hdl.rough_abs(x)) == abs(value) - (value < 0)
            assert ctx.get(hdl.increment(x)) == (value + 1) % 2 ** len(x)
            for limit in (-99, -5, -1, 0, 6, 99):
                assert ctx.get(hdl.at_least(x, limit)) == (value >= limit)
                assert ctx.get(hdl.at_least(x[:3], limit)) == (value % 8 >= limit)
        for place, code in enumerate(table):
            ctx.set(x, place)
            assert ctx.get(hdl.look_up(table, x, 4).as_signed()) == code
            assert ctx.get(hdl.look_up(map(abs, table), x)) == abs(code)

    simulator = Simulator(Module())
    simulator.add_testbench(bench)
    simulator.run()

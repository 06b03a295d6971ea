import numpy as np
import pytest
from amaranth import Module, Signal, signed, unsigned
from amaranth.sim import Simulator

from ofdmsync_golden.config.parts.stages import RECIPROCAL_STAGES, divide_stages
from ofdmsync_golden.fixed.parts import division as model
from ofdmsync_hdl.parts.division import divide, reciprocal
from tests.hdl.parts.staged import run_staged


@pytest.mark.parametrize("bits", range(4, 25))
def test_reciprocal_is_within_its_bound_and_its_word(bits):
    mantissas = np.arange(1 << (bits - 1), 1 << bits, 1 if bits < 21 else 13)
    inverse = model.reciprocal(mantissas, bits)
    assert np.abs(inverse - 2.0 ** (2 * bits - 2) / mantissas).max() <= 1.25
    assert inverse.max() < 1 << (bits - 1)


@pytest.mark.parametrize("bits", [7, 18])
def test_reciprocal_equals_its_model(bits):
    codes = [
        0,
        1 << (bits - 1),
        (1 << bits) - 1,
        *np.random.default_rng(0).integers(0, 1 << bits, 80),
    ]

    def build(m, pipe, mantissa):
        return [reciprocal(m, pipe, mantissa)]

    [got] = run_staged(build, [unsigned(bits)], [codes], RECIPROCAL_STAGES)
    assert np.array_equal(got, model.reciprocal(np.array(codes), bits))


def test_every_small_division_back_to_back():
    bits, m = 5, Module()
    valid, numerator, denominator = Signal(), Signal(signed(5)), Signal(4)
    quotient = divide(m, valid, numerator, denominator, bits)
    cases = np.array([(n, d) for d in range(16) for n in range(-d, d + 1)])
    seen = []

    async def bench(ctx):
        for clock in range(bits * (len(cases) + 2)):
            ctx.set(valid, clock % bits == 0)
            for signal, code in zip(
                (numerator, denominator), cases[clock // bits % 256], strict=True
            ):
                ctx.set(signal, int(code))
            seen.append(ctx.get(quotient))
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    got = seen[divide_stages(bits) :: bits][: len(cases)]
    assert got == [15 if n == d else 16 * n // d for n, d in cases]
    assert got == model.divide(*cases.T, bits).tolist()

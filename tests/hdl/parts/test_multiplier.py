from itertools import product

import numpy as np
import pytest
from amaranth import signed

from ofdmsync_golden.config.parts import stages
from ofdmsync_golden.fixed.parts import multiplier as model
from ofdmsync_hdl.parts.multiplier import complex_multiply, folded_multiply, power
from ofdmsync_hdl.parts.stages import Pair
from tests.hdl.parts.staged import run_staged

SHAPES = [signed(17), signed(17), signed(12), signed(12)]
LIMITS = [1 << (shape.width - 1) for shape in SHAPES]
CORNERS = list(product(*[(-limit, limit - 1) for limit in LIMITS]))
RANDOM = np.random.default_rng(1).integers(np.negative(LIMITS), LIMITS, (40, 4))
COLUMNS = np.concatenate([CORNERS, RANDOM]).T


@pytest.mark.parametrize("conjugate", [False, True])
@pytest.mark.parametrize("multipliers", [1, 2, 3, 4])
def test_every_form_gives_the_exact_product(multipliers, conjugate):
    form = {"conjugate": conjugate, "multipliers": multipliers}

    def build(m, pipe, *parts):
        a, b = Pair(*parts[:2]), Pair(*parts[2:])
        if multipliers > 2:
            return complex_multiply(pipe, a, b, **form)
        return folded_multiply(m, pipe, pipe.valid[0], a, b, **form)

    pace = (stages.folded_stages(multipliers), stages.folded_clocks(multipliers))
    got = run_staged(build, SHAPES, COLUMNS, *pace)
    a, b = COLUMNS[0] + 1j * COLUMNS[1], COLUMNS[2] + 1j * COLUMNS[3]
    assert np.array_equal(got[0] + 1j * got[1], a * (b.conj() if conjugate else b))
    pairs = model.Pair(*COLUMNS[:2]), model.Pair(*COLUMNS[2:])
    assert np.array_equal(got, model.complex_multiply(*pairs, conjugate=conjugate))


def test_power_holds_the_corner():
    def build(m, pipe, i, q):
        return [power(pipe, Pair(i, q))]

    [got] = run_staged(build, SHAPES[:2], COLUMNS[:2], stages.COMPLEX_MULTIPLY_STAGES)
    assert got[0] == 2**33
    assert np.array_equal(got, model.power(model.Pair(*COLUMNS[:2])))

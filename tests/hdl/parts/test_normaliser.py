import numpy as np
import pytest
from amaranth import Shape, signed

from ofdmsync_golden.config.parts.stages import normalise_stages
from ofdmsync_golden.fixed.parts import normaliser as model
from ofdmsync_hdl.parts.normaliser import leading_zeros, normalise, scale, significant
from tests.hdl.parts.staged import run_staged


def every_level(width, is_signed):
    rng = np.random.default_rng(width)
    low = -(1 << (width - 1)) if is_signed else 0
    codes = rng.integers(low, low + (1 << width), (2, 60)) >> rng.integers(0, width, 60)
    return np.hstack([codes, [[0, low, -is_signed, 1], [0, 0, 0, 0]]])


@pytest.mark.parametrize("is_signed", [True, False])
@pytest.mark.parametrize(("width", "bits"), [(2, 2), (8, 12), (16, 9), (17, 17), (45, 18)])
def test_normalise_fills_the_word(width, bits, is_signed):
    def build(m, pipe, *values):
        mantissas, shift = normalise(pipe, values, bits)
        return [*mantissas, shift]

    codes = every_level(width, is_signed)
    shapes = [Shape(width, is_signed)] * 2
    *got, shift = run_staged(build, shapes, codes, normalise_stages(width))
    mantissas, expected_shift = model.normalise(codes, width, bits, signed=is_signed)
    assert np.array_equal(got, mantissas) and np.array_equal(shift, expected_shift)
    assert np.array_equal(got, np.floor(codes * 2.0 ** (shift + bits - width)))
    assert np.all(np.abs(got).max(axis=0)[codes.any(axis=0)] >= 2 ** (bits - 1 - is_signed))


@pytest.mark.parametrize(("width", "bits"), [(9, 12), (16, 16), (17, 10)])
def test_scaling_by_the_headroom(width, bits):
    def build(m, pipe, value):
        shift = leading_zeros(significant(value))
        return [scale(pipe, value, shift, bits), pipe.register(shift)]

    codes = every_level(width, True)[0]
    got, shift = run_staged(build, [signed(width)], [codes], 1)
    assert shift.tolist() == [model.headroom(code, width) for code in codes]
    assert np.array_equal(got, model.scale(codes, shift, width, bits))
    assert np.array_equal(got, np.floor(codes * 2.0 ** (shift + bits - width)))

"""The fixed CORDICs against double precision."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ofdmsync_golden.config.kernels.angle import AngleConfig
from ofdmsync_golden.config.kernels.cordic import CordicRotateConfig, CordicVectorConfig
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.kernels.cordic import rotate, vector
from ofdmsync_golden.floating.kernels.cordic import to_polar, wrap_turns

WIDTHS = st.fixed_dictionaries(
    {
        "input_bits": st.integers(2, 28),
        "output_bits": st.integers(6, 28),
        "angle_bits": st.integers(6, 28),
        "guard_bits": st.integers(2, 6),
    }
)


def vectors(bits, count):
    """Every pair of corner codes, then random ones of every size, then full-range ones."""
    rng, top = np.random.default_rng(bits), 1 << (bits - 1)
    corners = np.clip([-top, 1 - top, -2, -1, 0, 1, 2, top - 1], -top, top - 1)
    uniform = rng.integers(-top, top, (2, count))
    scaled = uniform[:, ::4] >> rng.integers(0, bits, len(uniform[0, ::4]))
    return np.hstack([np.reshape(np.meshgrid(corners, corners), (2, -1)), scaled, uniform])


def rotation_errors(config, i, q, turn):
    exact = config.code_gain * (i + 1j * q) * np.exp(2j * np.pi * turn / 2**config.angle_bits)
    found_i, found_q = rotate(config, i, q, turn)
    field = config.port("rotated")["i"]
    assert field.low <= min(found_i.min(), found_q.min())
    assert max(found_i.max(), found_q.max()) <= field.high
    return np.stack([found_i - exact.real, found_q - exact.imag])


def angle_errors(found, i, q, bits):
    return wrap_turns(found / 2**bits - np.arctan2(q, i) / (2 * np.pi)) * 2**bits


def random_turns(config, count):
    return np.random.default_rng(1).integers(1 << config.angle_bits, size=count)


def test_the_gains_are_as_documented():
    rotation, vectoring = CordicRotateConfig(), CordicVectorConfig()
    assert (rotation.gain, rotation.code_gain) == pytest.approx((1.16444, 0.58222), abs=1e-5)
    assert (vectoring.gain, vectoring.code_gain) == pytest.approx((1.64676, 0.82338), abs=1e-5)


def test_a_positive_angle_turns_anticlockwise():
    assert rotate(CordicRotateConfig(), 10000, 0, 1 << 16) == (0, 5822)
    assert vector(CordicVectorConfig(), 0, 10000) == pytest.approx((8234, 1 << 16), abs=1)


def test_the_default_rotation_errs_by_less_than_two_lsb():
    config = CordicRotateConfig()
    i, q = vectors(16, 400_000)
    errors = rotation_errors(config, i, q, random_turns(config, len(i)))
    assert np.abs(errors).max() <= config.error_bound < 2
    assert errors.std() < 0.33


@pytest.mark.parametrize("corner", [(-32768, -32768), (32767, -32768), (-32768, 0), (1, -1)])
def test_corners_at_every_angle(corner):
    config = CordicRotateConfig()
    errors = rotation_errors(config, *corner, np.arange(1 << 18))
    assert np.abs(errors).max() <= config.error_bound


def test_zero_stays_zero():
    assert not np.any(rotate(CordicRotateConfig(), 0, 0, np.arange(1 << 18)))
    assert vector(CordicVectorConfig(), 0, 0) == (0, 0)
    assert angle(AngleConfig(), 0, 0) == 0


@pytest.mark.parametrize("spread", [1, 1 << 18], ids=["one angle", "every angle"])
def test_rotating_faint_noise_leaves_no_dc(spread):
    rng = np.random.default_rng(2)
    i, q = np.rint(3 * rng.standard_normal((2, 100_000))).astype(int)
    errors = rotation_errors(CordicRotateConfig(), i, q, 12345 + rng.integers(spread, size=len(i)))
    assert np.abs(errors.mean(axis=1)).max() < 0.05


@given(WIDTHS)
def test_rotation_keeps_its_bound_at_any_widths(widths):
    config = CordicRotateConfig(**widths)
    i, q = vectors(config.input_bits, 4000)
    errors = rotation_errors(config, i, q, random_turns(config, len(i)))
    assert np.abs(errors).max() <= config.error_bound


def test_the_default_angle_errs_by_less_than_four_lsb_above_a_quarter_of_full_scale():
    config = CordicVectorConfig()
    ring = np.rint(8193 * np.exp(2j * np.pi * np.arange(60_000) / 60_000))
    i, q = np.hstack([vectors(16, 400_000), np.array([ring.real, ring.imag], int)])
    errors = angle_errors(vector(config, i, q)[1], i, q, 18)[np.hypot(i, q) >= 8192]
    assert np.abs(errors).max() <= config.angle_error_bound(0.25) < 4
    assert abs(errors.mean()) < 0.15


@given(WIDTHS)
def test_vectoring_keeps_its_bounds_at_any_widths_and_level(widths):
    config = CordicVectorConfig(**widths)
    i, q = vectors(config.input_bits, 4000)
    magnitude, found = vector(config, i, q)
    assert (
        np.abs(magnitude - config.code_gain * np.hypot(i, q)).max() <= config.magnitude_error_bound
    )
    assert 0 <= magnitude.min() <= magnitude.max() <= config.port("polar")["magnitude"].high
    errors = np.abs(angle_errors(found, i, q, config.angle_bits))
    for level in 0.5 ** np.arange(config.input_bits):
        above = np.hypot(i, q) >= level * 2 ** (config.input_bits - 1)
        assert errors[above].max() <= config.angle_error_bound(level)


@given(st.integers(2, 62), st.integers(6, 26))
def test_the_angle_of_a_wide_sum_is_accurate_at_any_level(input_bits, angle_bits):
    config = AngleConfig(input_bits=input_bits, angle_bits=angle_bits)
    i, q = vectors(input_bits, 4000)
    assert np.abs(angle_errors(angle(config, i, q), i, q, angle_bits)).max() <= config.error_bound
    assert config.error_bound < 5.5


def test_arguments_broadcast_and_are_left_alone():
    i, turn = np.arange(6).reshape(2, 3), np.array([5000, -70000, 1 << 20])
    found_i, _ = rotate(CordicRotateConfig(), i, 900, turn)
    assert found_i[1, 2] == rotate(CordicRotateConfig(), 5, 900, 0)[0]
    assert i.tolist() == [[0, 1, 2], [3, 4, 5]]


def test_the_float_polar_form_has_the_cores_range():
    magnitude, turns = to_polar([-2, 3j, -complex(0, 0)])
    assert (magnitude.tolist(), turns.tolist()) == ([2, 3, 0], [-0.5, 0.25, 0])

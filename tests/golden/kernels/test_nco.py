"""The fixed oscillator against double precision."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.kernels.nco import NcoModel, derotate
from ofdmsync_golden.floating.kernels import nco as floating
from ofdmsync_golden.floating.kernels.cordic import rotate


def errors(config, i, q, phase):
    """In output LSBs, against the exact answer limited to the output's range."""
    scale = 2.0 ** (config.output_point - config.input_bits + 1)
    exact = scale * (i + 1j * q) * np.exp(-2j * np.pi * phase / 2**config.phase_bits)
    field = config.port("derotated")["i"]
    limited = np.clip([exact.real, exact.imag], field.low, field.high)
    return np.array(derotate(config, i, q, phase)) - limited


@given(
    st.fixed_dictionaries(
        {
            "input_bits": st.integers(2, 18),
            "output_bits": st.integers(4, 24),
            "headroom": st.booleans(),
            "phase_bits": st.integers(26, 48),
            "table_bits": st.integers(4, 16),
            "fine_bits": st.integers(0, 10),
        }
    )
)
def test_the_bound_holds_at_any_widths(widths):
    config, rng = NcoConfig(**widths), np.random.default_rng(0)
    top = 1 << (config.input_bits - 1)
    codes = [rng.integers(-top, top, (2, 4000)), rng.choice([-top, -1, 0, 1, top - 1], (2, 4000))]
    phase = rng.integers(1 << config.phase_bits, size=8000)
    assert np.abs(errors(config, *np.hstack(codes), phase)).max() <= config.error_bound


@pytest.mark.parametrize(("fine_bits", "most"), [(7, 2.3), (0, 39)])
def test_the_most_negative_input_at_every_phase(fine_bits, most):
    config = NcoConfig(fine_bits=fine_bits)
    worst = np.abs(errors(config, -32768, -32768, np.arange(0, 1 << 24, 31))).max()
    assert worst <= config.error_bound < most


@pytest.mark.parametrize(("fine_bits", "most_db"), [(7, -104), (0, -68)])
def test_spurs(fine_bits, most_db):
    """A phase of b bits has spurs up to 3.92 - 6.02 b dB, which is -68.3 for the bare table."""
    worst = 0
    for cycles in (1, 8, 1237, 30001):
        i, q = derotate(
            NcoConfig(fine_bits=fine_bits), 32000, 0, (cycles << 8) * np.arange(1 << 16)
        )
        *_, spur, tone = np.sort(np.abs(np.fft.fft(i + 1j * q)))
        worst = max(worst, spur / tone)
    assert 20 * np.log10(worst) < most_db


def test_quarter_turns_are_exact():
    i, q = derotate(NcoConfig(), 32767, -123, np.arange(4) << 22)
    assert (i + 1j * q).tolist() == [(32767 - 123j) * (-1j) ** n for n in range(4)]


@pytest.mark.parametrize("config", [NcoConfig(), NcoConfig(table_bits=8, fine_bits=0)])
def test_faint_noise_gains_no_dc(config):
    i, q = np.rint(3 * np.random.default_rng(1).standard_normal((2, 100_000))).astype(int)
    assert np.abs(errors(config, i, q, 83_001 * np.arange(len(i))).mean(axis=1)).max() < 0.05


def test_settings_apply_from_the_marked_sample_and_survive_last():
    config, index = NcoConfig(frequency=0.125), np.arange(12)
    samples, settings = config.inputs
    inputs = {
        "samples": samples.words(i=20000, update=np.isin(index, (3, 6, 9)), last=index % 4 == 3),
        "settings": settings.words(
            frequency=settings["frequency"].code([-0.01, 0.02, 0.02]),
            phase=settings["phase"].code([0.3, 0, 0.1]),
            relative=[0, 1, 1],
            last=1,
        ),
    }
    phases = [0, 0.125, 0.25, 0.3, 0.29, 0.28, 0.27, 0.29, 0.31, 0.43, 0.45, 0.47]
    found = config.port("derotated").complex_values(NcoModel(config).push(inputs)["derotated"])
    np.testing.assert_allclose(found, rotate(20000 / 32768, -np.array(phases)), atol=5e-5)


def test_float_derotation_removes_a_positive_offset():
    tones = np.exp(2j * np.pi * (np.outer([0.01, -0.2], np.arange(9)) + 0.3))
    np.testing.assert_allclose(floating.derotate(tones, [0.01, -0.2], 0.3), 1, atol=1e-12)


def test_more_looked_up_bits_than_phase_bits_are_refused():
    with pytest.raises(InputError, match="raise phase_bits"):
        NcoConfig(phase_bits=16)

"""The float and fixed correlators against sums written out term by term."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ofdmsync.catalog.tones import random_bursts
from ofdmsync_golden.config.kernels.correlator import CorrelatorConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.fixed.kernels.correlator import CorrelatorModel, correlate
from ofdmsync_golden.floating.kernels.correlator import sliding_correlation


def written_out(x, other, lag, window, weights):
    def term(k):
        return weights[k] * x[k] * np.conj(other[k - lag]) if k >= lag else 0

    return np.array([sum(map(term, range(n - window + 1, n + 1))) for n in range(len(x))])


def run(config, samples):
    return CorrelatorModel(config).push({"samples": samples})[config.outputs[0].name]


@given(
    input_bits=st.integers(3, 18),
    lag=st.none() | st.integers(1, 9),
    window=st.integers(1, 20),
    weight_bits=st.sampled_from([0, 1, 8, 16]),
    drop_bits=st.integers(0, 4),
    corners=st.booleans(),
)
def test_sliding_sums_at_any_widths(corners, **choices):
    config = CorrelatorConfig(**choices)
    port, sums, lag, window = config.inputs[0], config.outputs[0], config.lag or 0, config.window
    samples = random_bursts(port, np.random.default_rng(0), [40], corners=corners)
    x = port.complex_values(samples)
    known = None if lag else port.complex_values(samples, "known_")
    weights = port.values(samples, "weight") if config.weight_bits else np.ones(40)
    exact = written_out(x, x if lag else known, lag, window, weights)
    floating = sliding_correlation(x, window, lag=lag, known=known, weights=weights)
    np.testing.assert_allclose(floating, exact, rtol=0, atol=1e-12)

    found = run(config, samples)
    of_weighting = 2.0 ** (1 - config.weighted_bits) if config.weight_shift else 0
    rounding = window * 0.5 * (config.drop_bits > 0)
    error = (sums.complex_values(found) - exact).view(float)
    assert np.abs(error).max() <= rounding / 2**config.product_point + window * of_weighting + 1e-13
    error = sums.values(found, "energy") - written_out(x, x, 0, window, np.ones(40))
    assert np.abs(error).max() <= rounding / 2**config.energy_point


@pytest.mark.parametrize("window", [1, 63, 64, 65536])
def test_the_largest_sums_fit_their_fields(window):
    config = CorrelatorConfig(input_bits=18, lag=1, window=window, sliding=False)
    (found,) = run(config, config.inputs[0].bursts(i=np.full(window + 1, -(1 << 17)), q=-(1 << 17)))
    for name in ("i", "energy"):
        assert found[name] == window << 35 <= config.outputs[0][name].high


def test_a_positive_offset_gives_a_positive_angle():
    config = CorrelatorConfig(lag=16, window=32, sliding=False)
    codes = config.inputs[0].complex_codes(0.5 * np.exp(2j * np.pi * 0.01 * np.arange(48)))
    sums = correlate(config, codes)
    assert np.arctan2(sums["q"], sums["i"]) / (2 * np.pi) == pytest.approx(0.16, abs=1e-5)


@pytest.mark.parametrize(
    ("codes", "total", "status"),
    [
        ([9, 1, 2, 3, 4, 5], 3 + 8 + 15, Status.OK),
        ([9, 1, 2, 3, 4, 5, 6, 7], 3 + 8 + 15, Status.LONG),
        ([9, 1, 2, 3, 4], 3 + 8, Status.SHORT),
        ([9], 0, Status.SHORT),
        ([9, 0, 0, 0, 0, 0, 9], 0, Status.SILENT),
    ],
)
def test_each_burst_gives_one_sum_and_status(codes, total, status):
    config = CorrelatorConfig(start=1, lag=2, window=3, sliding=False)
    found = run(config, config.inputs[0].bursts(i=[codes, codes]))
    assert found[["i", "q", "status"]].tolist() == [(total, 0, status)] * 2


def test_nothing_survives_last():
    config = CorrelatorConfig(lag=1, window=2)
    assert run(config, config.inputs[0].bursts(i=[[1, 2, 3]] * 2))["i"].tolist() == [0, 2, 8] * 2


@pytest.mark.parametrize("sliding", [False, True])
def test_the_plain_function_takes_batches(sliding):
    config = CorrelatorConfig(lag=3, window=4, sliding=sliding)
    samples = random_bursts(config.inputs[0], np.random.default_rng(1), [7] * 6)
    for name, codes in correlate(config, samples.reshape(2, 3, 7)).items():
        np.testing.assert_array_equal(codes.ravel(), run(config, samples)[name])


@pytest.mark.parametrize("choices", [{"start": 1}, {"input_bits": 4, "drop_bits": 7}])
def test_impossible_settings_are_refused(choices):
    with pytest.raises(InputError):
        CorrelatorConfig(**choices)


def test_lead_energy_is_that_of_the_whole_burst():
    config = CorrelatorConfig(lag=7, window=3, sliding=False, lead_energy=True)
    i, q = np.random.default_rng(0).integers(-(2**15), 2**15, (2, 12))
    sums, x = correlate(config, {"i": i, "q": q}), i + 1j * q
    assert sums["energy"] == np.vdot(x[:10], x[:10])
    assert sums["i"] + 1j * sums["q"] == np.vdot(x[:3], x[7:10])

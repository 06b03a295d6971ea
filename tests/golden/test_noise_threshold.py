"""The thresholds against simulated noise."""

import numpy as np
import pytest

from ofdmsync_golden.design.noise_threshold import noise_share, threshold_factor


@pytest.mark.parametrize(
    "gains",
    [np.ones(8), np.repeat([1, -1], 26), np.linspace(0.2, 1, 40)],
    ids=["projection", "difference", "weighted"],
)
def test_noise_exceeds_the_share_at_the_chosen_rate(gains):
    powers = np.random.default_rng(0).exponential(size=(20_000, 3, 64))
    shares = (powers[..., : len(gains)] @ gains / powers.sum(axis=-1)).max(axis=-1)
    assert np.mean(shares > noise_share(gains, 64, 0.02, 3)) == pytest.approx(0.02, rel=0.2)


@pytest.mark.parametrize("threshold", [0, 3e-7, 0.5, 0.999, 4321])
def test_a_factor_is_at_most_2_percent_high(threshold):
    factor, shift = threshold_factor(threshold)
    assert threshold <= factor * 2.0**-shift <= 1.02 * threshold

"""Pilots as a grid [symbol, FFT bin], with zero where there is none."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.parameters import require


def pilot_noise(pilots: Complex, noise_variance: float) -> Real:
    """The noise variance [pilot] of the least-squares channel estimate, received over sent."""
    require(pilots.any(), "the block has no pilot: give at least one")
    require(noise_variance >= 0, f"the noise variance is {noise_variance}: it must be at least 0")
    return np.asarray(noise_variance / abs(pilots[pilots != 0]) ** 2)


def pilot_bins(pilots: Complex) -> Ints:
    """The FFT bins that hold a pilot in any symbol."""
    return np.flatnonzero(pilots.any(axis=0))


def signed_carriers(bins: Ints, fft_size: int) -> Ints:
    """FFT bins as carrier numbers, from -fft_size/2 up."""
    return (bins + fft_size // 2) % fft_size - fft_size // 2

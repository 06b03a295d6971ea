"""Static Rayleigh multipath. A profile holds the mean power of taps one sample apart."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.parameters import require


def exponential_profile(taps: int, decay: float) -> Real:
    """A delay profile [tap] in proportion to exp(-tap / decay), whose powers sum to 1."""
    require(taps >= 1 and decay > 0, "a profile needs at least one tap and a positive decay")
    powers = np.exp(-np.arange(taps) / decay)
    return powers / powers.sum()


def uniform_profile(taps: int) -> Real:
    """A delay profile [tap] of equal powers, which sum to 1."""
    return exponential_profile(taps, np.inf)


def path_profile(delays: ArrayLike, powers_db: ArrayLike) -> Real:
    """A delay profile [tap] that sums to 1, each path on the tap nearest its delay in samples."""
    taps = np.rint(np.asarray(delays)).astype(int)
    require(taps.min() >= 0, "a path has a negative delay: count delays from the first path")
    powers = np.bincount(taps, 10 ** (np.asarray(powers_db) / 10))
    return powers / powers.sum()


def rayleigh_taps(rng: np.random.Generator, profile: Real, shape: tuple[int, ...]) -> Complex:
    """Independent Rayleigh channels [*shape, tap], whose mean powers are `profile` [tap]."""
    return complex_noise(rng, (*shape, len(profile))) * np.sqrt(profile)


def apply_channel(samples: Complex, taps: Complex) -> Complex:
    """Convolve samples [..., time] with taps [..., tap], from silence. The length stays."""
    length = samples.shape[-1]
    result = samples * taps[..., :1].astype(complex)
    for delay in range(1, min(taps.shape[-1], length)):
        result[..., delay:] += samples[..., : length - delay] * taps[..., delay, None]
    return result


def frequency_response(taps: Complex, fft_size: int) -> Complex:
    """H[k] = Σ h[l] exp(-j 2π k l / fft_size), as [..., FFT bin]."""
    folds = -(-taps.shape[-1] // fft_size)
    return np.fft.fft(taps, folds * fft_size)[..., ::folds]

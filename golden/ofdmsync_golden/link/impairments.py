"""What a radio does to samples [..., time]. An amount is a number, or one for each leading row."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.resampling import interpolate


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Circular white Gaussian noise of unit variance."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


def add_noise(rng: np.random.Generator, samples: Complex, snr_db: float) -> Complex:
    """Add circular white Gaussian noise to samples [..., time], `snr_db` below unit power."""
    return samples + complex_noise(rng, samples.shape) * 10 ** (-snr_db / 20)


def shift_carrier(samples: Complex, cfo: ArrayLike, fft_size: int, start: float = 0) -> Complex:
    """Multiply samples [..., n] by exp(j 2π cfo (start + n) / fft_size).

    `cfo` is in carrier spacings: a number, or [...].
    """
    time = start + np.arange(samples.shape[-1])
    return samples * np.exp(2j * np.pi / fft_size * _by_row(cfo) * time)


def shift_sampling(samples: Complex, ppm: ArrayLike, delay: ArrayLike = 0) -> Complex:
    """Resample [..., n] at the times n (1 + ppm / 1e6) - delay, in samples; the length stays.

    Positive `ppm` is a transmitter whose clock runs fast, so symbols come early. A crystal that
    also makes the carrier then gives a positive carrier offset.
    """
    time = np.arange(samples.shape[-1])
    return interpolate(samples, time * (1 + 1e-6 * _by_row(ppm)) - _by_row(delay))


def add_dc(samples: Complex, level_db: ArrayLike, turn: ArrayLike = 0.125) -> Complex:
    """Add a constant to samples [..., time], `level_db` above unit power, at an angle in turns."""
    return samples + 10 ** (_by_row(level_db) / 20) * np.exp(2j * np.pi * _by_row(turn))


def quantise(samples: Complex, bits: int) -> Complex:
    """Samples [...] from an ADC of full scale 1: I and Q are rounded, and clipped to `bits`."""
    scale = 2.0 ** (bits - 1)
    # Adding 0.0 clears negative zeros, which would have an angle of half a turn.
    i, q = np.clip(np.rint([samples.real * scale, samples.imag * scale]), -scale, scale - 1) + 0.0
    return (i + 1j * q) / scale


def _by_row(amount: ArrayLike) -> Complex:
    return np.asarray(amount)[..., None]

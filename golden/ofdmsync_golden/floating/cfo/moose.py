"""The carrier offset from a block that is sent twice (Moose, 1994)."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.link.training_pair import TrainingPair


def lag_correlation(samples: Complex, lag: int, window: int | None = None) -> Complex:
    """Σ conj(y[n]) y[n + lag] over the first `window` samples; by default, as many as fit."""
    window = max(samples.shape[-1] - lag, 1) if window is None else window
    first, second = TrainingPair(start=0, lag=lag, window=window).blocks(samples)
    return np.vecdot(first, second)


def moose_cfo(
    samples: Complex, lag: int, fft_size: int, window: int | None = None, turn: float = 0
) -> Real:
    """The offset [...], in carrier spacings, of samples [..., time] that repeat after `lag`.

    The model is y[n + lag] = exp(j 2π (ε lag / fft_size + turn)) y[n] plus noise, for the first
    `window` samples (by default, as many as fit); `turn` is the phase, in turns, sent between the
    copies. The estimate wraps at ±fft_size / (2 lag). Source: Moose (1994); Manasseh et al.,
    equation 28.
    """
    return correlation_cfo(lag_correlation(samples, lag, window), lag, fft_size, turn)


def correlation_cfo(correlation: Complex, lag: int, fft_size: int, turn: float = 0) -> Real:
    """The offset, in spacings, from the angle of `lag_correlation` less the sent phase `turn`."""
    return np.angle(correlation * np.exp(-2j * np.pi * turn)) * fft_size / (2 * np.pi * lag)


def moose_cfo_variance(snr_db: ArrayLike, lag: int, fft_size: int, window: int) -> Real:
    """The variance of `moose_cfo` for small errors, in squared spacings, with `window` <= `lag`.

    `snr_db` [...] is the power of the received blocks over that of the noise. The result is [...].
    """
    noise = 10 ** (-np.asarray(snr_db) / 10)
    return (fft_size / (2 * np.pi * lag)) ** 2 * (noise + noise**2 / 2) / window


def repeats_above(samples: Complex, pair: TrainingPair, threshold: float) -> Flags:
    """Whether |`lag_correlation`| of samples [..., time] is above `threshold` of their energy."""
    burst = samples[..., : pair.length]
    correlation = lag_correlation(burst, pair.lag, pair.window)
    return np.abs(correlation) > threshold * np.vecdot(burst, burst).real

"""Which FFT size and prefix a continuous signal has, if any of those that are offered.

A prefix equals the samples one FFT later. So the products x[n + N] conj(x[n]), folded over the
symbol's length, add up within the prefix, whatever the carrier offset is, and nowhere else.
"""

from collections.abc import Iterable

import numpy as np
from scipy.fft import fft, ifft, next_fast_len

from ofdmsync_golden.arrays import Complex

_LEAST_SYMBOLS = 5
_THRESHOLD = 30
"""In noise a score is exponential with mean 1, so each passes with a probability of 1e-13."""


def find_prefix(samples: Complex, candidates: Iterable[tuple[int, int]]) -> tuple[int, int] | None:
    """The pair (FFT size, prefix) that stands out most in samples [time], if any does.

    The clock's error over all the samples should stay below the prefix.
    """
    if not len(samples):
        return None
    # With a flat spectrum, DC, spurs and a strong neighbour count only for the bins that they fill.
    white = ifft(_phases(fft(samples, next_fast_len(len(samples)))))[: len(samples)]
    products: dict[int, Complex] = {}
    scores = {}
    for fft_size, prefix in candidates:
        if len(samples) >= _LEAST_SYMBOLS * (fft_size + prefix):
            if fft_size not in products:
                products[fft_size] = _phases(white[fft_size:] * white[:-fft_size].conj())
            scores[fft_size, prefix] = _score(products[fft_size], fft_size, prefix)
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] > _THRESHOLD else None


def _phases(values: Complex) -> Complex:
    return values / np.maximum(abs(values), 1e-300)


def _score(products: Complex, fft_size: int, prefix: int) -> float:
    """The power of the best sum over a prefix in every symbol, over what chance would give."""
    length = fft_size + prefix
    symbols = (len(products) - prefix) // length
    # What is left of a tone is the same all through the symbol.
    running = np.cumsum(products - products.mean())
    sums = (running[prefix:] - running[:-prefix])[: symbols * length].reshape(symbols, length)
    # White noise has a variance of `prefix`. Anything else shows as a spread between symbols.
    spread = sums.var(axis=0)
    variance = np.maximum(spread, max(spread.mean(), prefix))
    return float(np.max(symbols * abs(sums.mean(axis=0)) ** 2 / variance))

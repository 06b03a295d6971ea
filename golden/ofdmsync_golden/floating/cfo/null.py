"""The carrier offset, blindly, from the carriers that a link leaves empty.

An offset moves power into those virtual carriers, and only the right correction empties them again.
Every function takes samples [..., time] that begin just after a symbol's prefix, and uses all their
whole symbols. Offsets are in carrier spacings. `nulls` names the virtual carriers to use, by
default all but DC, where a radio leaks.
Source: "PHY Layer Issues: System Imperfections" (a book chapter), section 3.1.3.
"""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.carriers import Nulls, null_mask
from ofdmsync_golden.floating.cfo.search import grid_peak
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.windows import cut_windows


def null_spectrum(samples: Complex, link: Link, cfo: ArrayLike, nulls: Nulls = None) -> Real:
    """The energy left on the virtual carriers once each of `cfo` is removed: [..., offset]."""
    return _spectrum(_coefficients(samples, link, nulls).sum(axis=-2), cfo)


def null_search_cfo(
    samples: Complex, link: Link, max_cfo: float = 8, step: float = 1 / 64, nulls: Nulls = None
) -> Real:
    """The least of `null_spectrum` within ±`max_cfo`: by a grid of `step`, then a parabola.

    A faded carrier at a band edge looks virtual, and then the estimate slips by whole spacings.
    """
    terms = _coefficients(samples, link, nulls).sum(axis=-2)
    return grid_peak(lambda cfo: -_spectrum(terms, cfo), -max_cfo, max_cfo, step)


def null_root_cfo(samples: Complex, link: Link, nulls: Nulls = None) -> Real:
    """The angle of the null spectrum's root nearest the unit circle, within ±fft_size / 2.

    The polynomial has order 2 (fft_size - 1). Silence has no root, and gives NaN.
    """

    def nearest_root(terms: Complex) -> complex:
        roots = np.roots(np.concatenate([terms[:0:-1].conj(), terms]))
        return roots[np.argmin(np.abs(np.abs(roots) - 1))] if len(roots) else complex(np.nan)

    roots = np.apply_along_axis(nearest_root, -1, _coefficients(samples, link, nulls).sum(axis=-2))
    return np.angle(roots) * link.fft_size / (2 * np.pi)


def null_adaptive_cfo(
    samples: Complex, link: Link, guess: ArrayLike = 0, gain: float = 0.01, nulls: Nulls = None
) -> Real:
    """The estimate after each symbol, [..., symbol], by a step down its null spectrum's slope.

    The step is `gain` times the slope over the mean energy of a used carrier, so it does not depend
    on the level. It finds the nearest minimum: `guess` must be within half a spacing.
    """
    terms = _coefficients(samples, link, nulls)
    energy = np.sum(np.abs(cut_windows(link, samples)) ** 2, axis=-1) / len(link.carriers)
    rates = -2j * np.pi * np.arange(link.fft_size) / link.fft_size
    cfo, estimates = np.asarray(guess, float), np.empty(energy.shape)
    for m in range(energy.shape[-1]):
        slope = 2 * np.sum(terms[..., m, :] * rates * np.exp(rates * cfo[..., None]), axis=-1).real
        cfo = cfo - gain * slope / np.where(energy[..., m] > 0, energy[..., m], 1)
        estimates[..., m] = cfo
    return estimates


def _coefficients(samples: Complex, link: Link, nulls: Nulls) -> Complex:
    """c[..., symbol, d] of P = c_0 + 2 Re Σ c_d z^-d, where z = exp(j 2π cfo / fft_size)."""
    size = link.fft_size
    power = np.abs(np.fft.fft(cut_windows(link, samples), 2 * size)) ** 2
    return np.fft.ifft(power)[..., :size] * np.fft.fft(null_mask(link, nulls)) / size


def _spectrum(terms: Complex, cfo: ArrayLike) -> Real:
    lags = np.arange(terms.shape[-1])
    phasors = np.exp(-2j * np.pi / len(lags) * np.multiply.outer(lags, np.asarray(cfo)))
    return np.tensordot(terms * np.where(lags, 2, 1), phasors, 1).real

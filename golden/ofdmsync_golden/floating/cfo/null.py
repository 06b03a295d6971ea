"""The carrier offset, blindly, from a link's virtual (null) carriers V.

An offset leaks power into V, and only the right correction removes it. The estimators minimise the
null spectrum P(ε) = Σ_symbols Σ_(k in V) |DFT(y[n] exp(-j 2π ε n / N))[k]|².
Source: "PHY Layer Issues: System Imperfections" (a book chapter), section 3.1.3.
"""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.carriers import Nulls, null_mask
from ofdmsync_golden.floating.kernels.peak_search import grid_peak
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.windows import cut_windows


def null_spectrum(samples: Complex, link: Link, cfo: ArrayLike, nulls: Nulls = None) -> Real:
    """The energy [..., offset] left on the virtual carriers once each of `cfo` is removed.

    `samples` is [..., time], from the end of a prefix, and all its whole symbols are used. `cfo` is
    in carrier spacings; positive advances the phase. `nulls` lists the virtual carriers to use, by
    default all but DC, where a radio leaks.
    """
    return _spectrum(_polynomial(samples, link, nulls).sum(axis=-2), cfo)


def null_share(samples: Complex, link: Link, cfo: float, nulls: Nulls = None) -> Real:
    """`null_spectrum` [...] at one offset, as a share of the symbols' whole energy."""
    energy = np.sum(np.abs(cut_windows(link, samples)) ** 2, axis=(-2, -1))
    return null_spectrum(samples, link, cfo, nulls) / np.where(energy > 0, energy, np.nan)


def null_search_cfo(
    samples: Complex, link: Link, max_cfo: float = 8, step: float = 1 / 64, nulls: Nulls = None
) -> Real:
    """The offset [...], in spacings within ±`max_cfo`, that minimises `null_spectrum`.

    `samples` is [..., time]. The search is a grid of `step`, then a parabola. A faded carrier at a
    band edge looks virtual, and then the estimate slips by whole spacings.
    """
    coefficients = _polynomial(samples, link, nulls).sum(axis=-2)
    return grid_peak(lambda cfo: -_spectrum(coefficients, cfo), -max_cfo, max_cfo, step)


def null_root_cfo(samples: Complex, link: Link, nulls: Nulls = None) -> Real:
    """The offset [...], in spacings within ±fft_size / 2, from the roots of `null_spectrum`.

    `samples` is [..., time]. The offset is the angle of the root nearest the unit circle, of a
    polynomial of order 2 (fft_size - 1). Silence has no root, and gives NaN.
    """

    def nearest_root(coefficients: Complex) -> complex:
        roots = np.roots(np.concatenate([coefficients[:0:-1].conj(), coefficients]))
        return roots[np.argmin(np.abs(np.abs(roots) - 1))] if len(roots) else complex(np.nan)

    roots = np.apply_along_axis(nearest_root, -1, _polynomial(samples, link, nulls).sum(axis=-2))
    return np.angle(roots) * link.fft_size / (2 * np.pi)


def null_adaptive_cfo(
    samples: Complex, link: Link, guess: ArrayLike = 0, gain: float = 0.01, nulls: Nulls = None
) -> Real:
    """The offset [..., symbol], in spacings, by gradient descent on each symbol's `null_spectrum`.

    `samples` is [..., time]. An update is `gain` times the slope over the mean energy of a used
    carrier, at any level. It finds the nearest minimum: `guess` must be within half a spacing.
    """
    coefficients = _polynomial(samples, link, nulls)
    energy = np.sum(np.abs(cut_windows(link, samples)) ** 2, axis=-1) / len(link.carriers)
    ramp = -2j * np.pi * np.arange(link.fft_size) / link.fft_size
    cfo, estimates = np.asarray(guess, float), np.empty(energy.shape)
    for m in range(energy.shape[-1]):
        derivative = coefficients[..., m, :] * ramp * np.exp(ramp * cfo[..., None])
        slope = 2 * derivative.sum(axis=-1).real
        cfo = cfo - gain * slope / np.where(energy[..., m] > 0, energy[..., m], 1)
        estimates[..., m] = cfo
    return estimates


def null_adaptive_shares(samples: Complex, link: Link, cfo: Real, nulls: Nulls = None) -> Real:
    """Each symbol's `null_share` [..., symbol], at its own offset in `cfo` [..., symbol].

    A symbol of zeros gives NaN.
    """
    turned = shift_carrier(cut_windows(link, samples), -cfo, link.fft_size)
    energy = np.abs(np.fft.fft(turned)) ** 2
    whole = energy.sum(axis=-1)
    return energy[..., null_mask(link, nulls)].sum(axis=-1) / np.where(whole > 0, whole, np.nan)


def _polynomial(samples: Complex, link: Link, nulls: Nulls) -> Complex:
    """c[..., symbol, d] of P = c_0 + 2 Re Σ c_d z^-d, where z = exp(j 2π cfo / fft_size)."""
    size = link.fft_size
    power = np.abs(np.fft.fft(cut_windows(link, samples), 2 * size)) ** 2
    return np.fft.ifft(power)[..., :size] * np.fft.fft(null_mask(link, nulls)) / size


def _spectrum(coefficients: Complex, cfo: ArrayLike) -> Real:
    lags = np.arange(coefficients.shape[-1])
    phasors = np.exp(-2j * np.pi / len(lags) * np.multiply.outer(lags, np.asarray(cfo)))
    return np.tensordot(coefficients * np.where(lags, 2, 1), phasors, 1).real

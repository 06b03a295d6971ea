"""The carrier offset from the weighted cyclic prefix in multipath, with known timing."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import convolution_matrix

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.prefix_weights import prefix_weights
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import modulate
from ofdmsync_golden.parameters import require

_MIN_SNR = 1e-3


def prefix_cfo(symbols: Complex, fft_size: int, weights: ArrayLike = 1) -> Real:
    """The offset [...], in spacings within ±0.5: the angle of Σ w[k] conj(r[k]) r[k + fft_size].

    `symbols` is [..., symbol, time], each prefix first, and `weights` [..., prefix sample]. Equal
    weights give the estimator of van de Beek et al. (1997), and `clean_prefix_weights` that of Ma
    et al. The channel does not change within a symbol. A positive offset advances the phase.
    """
    products = _lag_products(symbols, fft_size)
    return np.angle(np.sum(np.asarray(weights) * products, axis=-1)) / (2 * np.pi)


def prefix_ml_cfo(symbols: Complex, fft_size: int, profile: Real, noise_variance: float) -> Real:
    """`prefix_cfo` [...] of symbols [..., symbol, time], with ML weights: equation 32 of Mo et al.

    `profile` [tap] is the assumed mean power of each tap, summing to 1, and may outlast the prefix.
    """
    snr = prefix_snr(symbols, fft_size, len(profile), noise_variance)
    return prefix_cfo(symbols, fft_size, prefix_weights(profile, symbols.shape[-1] - fft_size, snr))


def prefix_snr(symbols: Complex, fft_size: int, taps: int, noise_variance: float) -> Real:
    """The ML linear SNR [...] of symbols [..., symbol, time]: equation 27 of Mo et al., corrected.

    If `taps` leave no prefix sample free of echoes, it comes from the received power alone.
    """
    count, prefix = symbols.shape[-2], symbols.shape[-1] - fft_size
    energy = np.sum(np.abs(symbols) ** 2, axis=-2) / noise_variance
    if taps > prefix:
        return np.maximum(energy[..., prefix:].mean(axis=-1) / count - 1, _MIN_SNR)
    pairs, singles = count * (prefix - taps + 1), count * (fft_size - prefix)
    correlation = _lag_products(symbols, fft_size)[..., taps - 1 :].sum(axis=-1) / noise_variance
    paired = (energy[..., :prefix] + energy[..., fft_size:])[..., taps - 1 :].sum(axis=-1)
    paired, single = paired + 2 * np.abs(correlation), energy[..., prefix:fft_size].sum(axis=-1)
    leading = -4 * (singles + pairs)
    root = _largest_root(
        (4 * single + paired - 8 * singles - 10 * pairs) / leading,
        (4 * single + 2 * paired - 5 * singles - 8 * pairs) / leading,
        (single + paired - singles - 2 * pairs) / leading,
    )
    return np.maximum(root, _MIN_SNR)


def prefix_cfo_bound(link: Link, channel: Complex, noise_variance: float) -> Real:
    """The Cramér-Rao bound [...] of one symbol, in squared spacings, for channels [..., tap].

    It takes the data as Gaussian, and the channel and the noise level as known, which no blind
    receiver does. Its cost grows with the cube of the symbol's length.
    """
    size, length = link.fft_size, link.symbol_length
    carriers = np.eye(size)[list(link.carriers)]
    basis = modulate(link.updated({"prefixes": (link.prefix,)}), carriers[:, None])
    span = length + channel.shape[-1] - 1
    sent = np.kron(np.eye(-(-span // length)), basis.T @ basis.conj())[-span:, -span:]
    convolution = np.vectorize(convolution_matrix, excluded={1, 2}, signature="(l)->(n,m)")
    spread = convolution(channel, span, "valid")
    covariance = spread @ sent @ spread.conj().mT + noise_variance * np.eye(length)
    lags = np.subtract.outer(np.arange(length), np.arange(length))
    sensitivity = np.linalg.solve(covariance, 2j * np.pi / size * lags * covariance)
    return 1 / np.sum(sensitivity * sensitivity.mT, axis=(-2, -1)).real


def _lag_products(symbols: Complex, fft_size: int) -> Complex:
    """conj(r[k]) r[k + fft_size], summed over the symbols, as [..., prefix sample]."""
    require(
        symbols.ndim >= 2 and fft_size < symbols.shape[-1] <= 2 * fft_size,
        f"the samples have shape {symbols.shape}: give [..., symbol, prefix + {fft_size}]",
    )
    return np.sum(symbols[..., :-fft_size].conj() * symbols[..., fft_size:], axis=-2)


def _largest_root(a: Real, b: Real, c: Real) -> Real:
    """The largest real root of x³ + a x² + b x + c."""
    p, q = b - a**2 / 3, 2 * a**3 / 27 - a * b / 3 + c
    discriminant = q**2 / 4 + p**3 / 27
    gap = np.sqrt(np.abs(discriminant))
    single_root = np.cbrt(-q / 2 + gap) + np.cbrt(-q / 2 - gap)
    largest_of_three = 2 * ((-q / 2 + 1j * gap) ** (1 / 3)).real
    return np.where(discriminant >= 0, single_root, largest_of_three) - a / 3

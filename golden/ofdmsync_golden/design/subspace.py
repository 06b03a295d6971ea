"""Bases and tables for the span of B, the matrix [sample, tap] of a training's delayed copies."""

from math import floor, log2

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_pair import training_matrix, training_pair
from ofdmsync_golden.parameters import require

_NULL_CARRIER = 1e-12
_RIDGE = 1e-9
"""Relative to the training's energy. It makes the basis unique despite null carriers."""


def orthonormal_basis(matrix: Complex) -> Complex:
    """Q of the one QR factorisation whose R has a positive diagonal."""
    q, r = np.linalg.qr(matrix)
    return q * np.sign(np.diagonal(r))


def carrier_weights(link: Link) -> Real:
    """The training's power on each FFT bin, summed over transmit antennas. The largest is 1."""
    require(
        training_pair(link).window == link.fft_size,
        f"{link} does not send a whole symbol twice: use the ML estimator or the lag correlation",
    )
    powers = np.sum(np.abs(np.fft.fft(training_matrix(link, 1), axis=0)) ** 2, axis=1)
    return np.asarray(powers / powers.max())


def weighted_carriers(link: Link) -> Complex:
    """The unitary DFT's rows [loaded carrier, sample], each times the root of its weight."""
    weights = carrier_weights(link)
    rows = np.sqrt(weights)[:, None] * np.fft.fft(np.eye(len(weights)), norm="ortho")
    return np.asarray(rows[weights > _NULL_CARRIER])


def filled_codes(matrix: Complex, bits: int) -> Complex:
    """The matrix, scaled so that its largest part fills a signed word, and rounded."""
    return np.round(matrix * _gain_to_fill(matrix, bits))


def least_squares_codes(training: Complex, blocks: int, bits: int) -> tuple[Complex, int]:
    """B⁺ / blocks [tap, sample], which gives h from the blocks' sum; and its fraction bits."""
    inverse = np.linalg.pinv(training) / blocks
    point = floor(log2(_gain_to_fill(inverse, bits)))
    return np.round(inverse * 2.0**point), point


def _gain_to_fill(values: Complex, bits: int) -> float:
    return ((1 << (bits - 1)) - 1) / float(np.abs([values.real, values.imag]).max())


def projection_basis(
    waveform: Complex, period: int, view: Complex, norm: float
) -> tuple[Complex, Complex]:
    """B (period, L), whose columns have length `norm`, and the matrix (K, L) from a to view·h.

    B·a = S·h, where S[n, l] = waveform[n - l] on the block's first period. `view` is (K, L).
    """
    taps = view.shape[1]
    convolution = waveform[np.arange(period)[:, None] - np.arange(taps)]
    ridge = np.linalg.norm(convolution[:, 0]) * np.sqrt(_RIDGE)
    basis = orthonormal_basis(np.vstack([convolution, ridge * np.eye(taps)])) * norm
    return basis[:period], view @ basis[period:] / ridge

"""The circulant approximation of a covariance, whose products and inverse take only FFTs."""

import numpy as np

from ofdmsync_golden.arrays import Real


def circulant_spectrum(matrix: Real) -> Real:
    """Eigenvalues, in FFT order, of the circulant nearest to a symmetric matrix."""
    index = np.arange(len(matrix))
    wrapped_diagonals = matrix[index, (index + index[:, None]) % len(matrix)]
    return np.fft.fft(wrapped_diagonals.mean(axis=-1)).real

"""An orthogonal basis for the signals that a short channel can make of a training block."""

import numpy as np

from ofdmsync_golden.arrays import Complex

_RIDGE = 1e-9
"""Relative to the training's energy. It makes the basis unique despite null carriers."""


def projection_basis(waveform: Complex, view: Complex, norm: float) -> tuple[Complex, Complex]:
    """B (N/2, L), whose columns have length `norm`, and the matrix (K, L) from a to view·h.

    B·a = S·h, where S[n, l] = waveform[n - l] on the block's first half. `view` is (K, L).
    """
    half, taps = len(waveform) // 2, view.shape[1]
    convolution = waveform[np.arange(half)[:, None] - np.arange(taps)]
    ridge = np.linalg.norm(convolution[:, 0]) * np.sqrt(_RIDGE)
    basis, triangle = np.linalg.qr(np.vstack([convolution, ridge * np.eye(taps)]))
    diagonal = triangle.diagonal()
    basis = basis * (diagonal / np.abs(diagonal)) * norm
    return basis[:half], view @ basis[half:] / ridge

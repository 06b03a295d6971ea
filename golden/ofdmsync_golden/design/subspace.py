"""The space of signals that a short channel can make of a training symbol."""

import numpy as np

from ofdmsync_golden.arrays import Complex


def orthonormal_basis(matrix: Complex) -> Complex:
    """Q of the one QR factorisation whose R has a positive diagonal."""
    q, r = np.linalg.qr(matrix)
    return q * np.sign(np.diagonal(r))

"""Symmetric tridiagonal systems in double precision, batched over leading axes."""

import numpy as np
from scipy.linalg import solveh_banded

from ofdmsync_golden.arrays import Real


def solve_tridiagonal(diagonal: Real, beside: Real, right: Real) -> Real:
    """z [..., n] with T·z = `right` [..., n], for a symmetric positive definite tridiagonal T.

    `diagonal` [..., n] holds T[k, k], and `beside` [..., n - 1] holds T[k, k+1].
    """
    bands = np.zeros((2, *right.shape))
    bands[0], bands[1, ..., :-1] = diagonal, beside
    # The zeros between the systems make the whole batch one tridiagonal system.
    return solveh_banded(bands.reshape(2, -1), right.ravel(), lower=True).reshape(right.shape)


def multiply_tridiagonal(diagonal: Real, beside: Real, vector: Real) -> Real:
    """The product with a symmetric tridiagonal matrix."""
    product = diagonal * vector
    product[..., :-1] += beside * vector[..., 1:]
    product[..., 1:] += beside * vector[..., :-1]
    return product

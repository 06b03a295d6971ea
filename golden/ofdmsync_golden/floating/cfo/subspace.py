"""The energy of blocks [..., time], and its part outside the span of a training matrix."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.subspace import orthonormal_basis


def energy(values: Complex) -> Real:
    return np.vecdot(values, values).real


def energy_outside(values: Complex, matrix: Complex) -> Real:
    """‖x‖² - ‖Qᴴ x‖², where Q is an orthonormal basis of the columns of `matrix`."""
    return energy(values) - energy(values @ orthonormal_basis(matrix).conj())

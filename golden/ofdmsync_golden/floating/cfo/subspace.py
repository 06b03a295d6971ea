"""How much of a block of samples [..., time] a training symbol and some channel can explain."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.subspace import orthonormal_basis


def energy(values: Complex) -> Real:
    return np.vecdot(values, values).real


def energy_outside(values: Complex, matrix: Complex) -> Real:
    """The energy of the part that is no combination of the matrix's columns."""
    return energy(values) - energy(values @ orthonormal_basis(matrix).conj())

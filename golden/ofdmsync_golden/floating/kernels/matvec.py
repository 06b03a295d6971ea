"""A matrix times each vector, in double precision."""

from ofdmsync_golden.arrays import Complex


def matrix_product(matrix: Complex, vectors: Complex) -> Complex:
    """From [row, column] and [..., column] to [..., row]."""
    return vectors @ matrix.T

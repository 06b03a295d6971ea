"""Conjugate gradients on a stored matrix. The solver alone is in `cg_solver`."""

"""Kernels: the arithmetic that estimators are made of."""

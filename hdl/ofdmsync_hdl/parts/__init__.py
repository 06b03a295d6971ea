"""The parts that kernels and burst estimators are made of."""

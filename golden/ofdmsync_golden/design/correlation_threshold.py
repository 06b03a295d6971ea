"""Correlations that white Gaussian noise reaches with a chosen probability, whatever its level.

Each is on a ratio of two sums over the same samples. Counts are of independent complex values.
"""


def power_ratio_threshold(reference_terms: float, probability: float) -> float:
    """Noise makes |z|² this many times the sum of `reference_terms` others like it, or more.

    That is also the threshold on the odds ρ² / (1 - ρ²) of a correlation coefficient ρ.
    """
    return float(probability ** (-1 / reference_terms) - 1)


def correlation_threshold(pairs: int, probability: float) -> float:
    """Noise reaches this |Σ a conj(b)| / Σ (|a|² + |b|²) / 2 over `pairs` of samples."""
    odds = power_ratio_threshold(pairs - 1 / 2, probability)
    return float((odds / (1 + odds)) ** 0.5)

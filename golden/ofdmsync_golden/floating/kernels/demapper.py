"""Soft bits on the scale of the demapper."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.link.modulation import Modulation, constellation, soft_bits


def weighted_soft_bits(modulation: Modulation, carriers: ArrayLike, weights: ArrayLike = 1) -> Real:
    """Max-log soft bits [..., bit] of equalised carriers [...], positive for a 1.

    Next to a decision boundary, each is the weight times the carrier's distance from it.
    """
    return (
        soft_bits(modulation, carriers) * np.asarray(weights)[..., None] / 4 / half_step(modulation)
    )


def half_step(modulation: Modulation) -> float:
    """The distance from a point of a square constellation to its nearest boundary."""
    return float(abs(constellation(modulation).real).min())

"""The maximum of a cost over the carrier offset: a grid, then parabolic interpolation."""

from collections.abc import Callable

import numpy as np

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.parameters import require


def parabola_peak(before: Real, centre: Real, after: Real) -> Real:
    """The top of the parabola through three points, in steps from the centre, within ±1.

    It is zero where the points are not concave.
    """
    curvature = before - 2 * centre + after
    concave = curvature < 0
    return np.clip(concave * (before - after) / np.where(concave, 2 * curvature, 1), -1, 1)


def grid_peak(cost: Callable[[float], Real], low: float, high: float, step: float) -> Real:
    """Where `cost`, which gives [...] for one offset, is largest: by a grid, then a parabola.

    A guard point beyond each end serves only the parabola, so the answer may pass an end by a step.
    """
    require(step > 0 and low <= high, "a search needs a positive step, and its lower end first")
    grid = low + step * np.arange(-1, np.ceil((high - low) / step - 1e-9) + 2)
    costs = np.stack([cost(offset) for offset in grid], axis=-1)
    best = np.argmax(costs[..., 1:-1], axis=-1) + 1
    around = np.take_along_axis(costs, best[..., None] + [-1, 0, 1], axis=-1)
    return grid[best] + step * parabola_peak(*np.moveaxis(around, -1, 0))

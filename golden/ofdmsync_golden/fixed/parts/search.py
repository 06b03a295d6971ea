"""The peak of a metric on a grid, refined by a parabola through three points."""

from typing import Any, NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Flags, Ints
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.parts.division import divide


class Peak(NamedTuple):
    point: Ints
    """The index of the first largest value."""
    value: Ints
    position: Ints
    """The refined index, with its fraction bits; at an edge, the index itself."""
    at_edge: Flags


def parabola(left: Any, centre: Any, right: Any, fraction_bits: int, reach_bits: int = 0) -> Ints:
    """The vertex's distance from the centre, in grid steps with `fraction_bits`, rounded.

    That is (right - left) / (2·(2·centre - left - right)). It is limited to ±2**reach_bits / 2
    steps, and goes to that limit on the higher side if the points have no peak.
    """
    bits = fraction_bits + reach_bits + 1
    slope, curvature = right - left, (2 * centre - left - right) << reach_bits
    inside = np.abs(slope) < curvature
    vertex = round_shift(divide(slope * inside, np.where(inside, curvature, 1), bits), 1)
    return np.where(inside, vertex, np.sign(slope) << (bits - 2))


def find_peak(metric: Ints, fraction_bits: int) -> Peak:
    """Along the last axis. For a minimum, pass `~metric`."""
    index, final = np.argmax(metric, axis=-1), metric.shape[-1] - 1
    around = np.clip(np.expand_dims(index, -1) + np.arange(-1, 2), 0, final)
    left, centre, right = np.moveaxis(np.take_along_axis(metric, around, -1), -1, 0)
    at_edge = (index == 0) | (index == final)
    offset = np.where(at_edge, 0, parabola(left, centre, right, fraction_bits))
    return Peak(index, centre, (index << fraction_bits) + offset, at_edge)

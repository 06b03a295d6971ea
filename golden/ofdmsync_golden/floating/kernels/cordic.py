"""Rotation and polar form in double precision. Angles are in turns."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real


def rotate(samples: ArrayLike, angle: ArrayLike) -> Complex:
    """`samples` · exp(j2π·`angle`): anticlockwise by `angle` turns. The arguments broadcast."""
    return np.asarray(samples) * np.exp(2j * np.pi * np.asarray(angle))


def to_polar(samples: ArrayLike) -> tuple[Real, Real]:
    """Magnitude and angle [...] of `samples` [...]. Angles are -1/2 up to 1/2 turn; 0 for zero."""
    values = np.asarray(samples) + 0.0  # a negative zero would count as half a turn
    return np.abs(values), wrap_turns(np.angle(values) / (2 * np.pi))


def wrap_turns(angle: ArrayLike) -> Real:
    """The same angle, from -1/2 up to, but without, 1/2 turn."""
    return np.asarray(angle) - np.floor(np.asarray(angle) + 0.5)

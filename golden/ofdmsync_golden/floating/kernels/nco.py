"""Removal of a frequency offset, in double precision."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.kernels.cordic import rotate


def derotate(samples: ArrayLike, frequency: ArrayLike, phase: ArrayLike = 0) -> Complex:
    """Removes an offset: sample n of [..., n] is multiplied by exp(-j2π(phase + frequency·n)).

    `frequency` [...] is in turns a sample, and `phase` [...] in turns.
    """
    time = np.arange(np.shape(samples)[-1])
    return rotate(samples, -np.asarray(phase)[..., None] - np.asarray(frequency)[..., None] * time)

"""The I/Q compensator: a real filter on I, and a cross term from Q."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.iq_imbalance import filter_centred


def compensate_iq(samples: Complex, taps: ArrayLike, cross: ArrayLike) -> Complex:
    """I becomes `taps` ∗ I + `cross`·Q, and Q stays. Remove the carrier offset afterwards.

    The shapes are [..., time], [..., tap] and [...]. The filter is centred, so nothing is delayed.
    """
    i, q = np.real(samples), np.imag(samples)
    return filter_centred(i, taps) + (np.asarray(cross)[..., None] + 1j) * q

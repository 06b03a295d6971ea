"""The channel's taps from a known symbol that is sent twice (Manasseh et al.)."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_pair import combine_blocks, training_matrix


def two_preamble_channel(samples: Complex, link: Link, taps: int, cfo: ArrayLike = 0) -> Complex:
    """The least-squares (and ML) channel, as [..., transmit antenna, tap].

    `samples` is [..., time], from the first sample of the known symbol, to which the channel's
    phase also refers. `cfo`, in spacings, is a number or [...]. Source: equation 12.
    """
    solution = combine_blocks(samples, link, cfo) @ np.linalg.pinv(training_matrix(link, taps)).T
    return solution.reshape(*solution.shape[:-1], link.antennas, taps) / 2


def two_preamble_channel_bound(link: Link, taps: int, noise_variance: float) -> float:
    """The least squared error, summed over transmit antennas and taps, with the offset known.

    It is σ² trace((2 BᴴB)⁻¹). Source: equation 13.
    """
    singular_values = np.linalg.svd(training_matrix(link, taps), compute_uv=False)
    return float(noise_variance * np.sum(singular_values**-2.0) / 2)

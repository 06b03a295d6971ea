"""Alamouti's code for two transmit antennas, and the combining of receive antennas."""

import numpy as np

from ofdmsync_golden.arrays import Complex


def alamouti_encode(grid: Complex) -> Complex:
    """[..., symbol, bin] to [..., antenna, symbol, bin], at the same total power.

    The antennas send (x1, x2) and then (-conj x2, conj x1), so symbols come in pairs.
    """
    first, second = grid[..., 0::2, :], grid[..., 1::2, :]
    antennas = [_interleave(first, -second.conj()), _interleave(second, first.conj())]
    return np.stack(antennas, axis=-3) / np.sqrt(2)


def alamouti_combine(received: Complex, channel: Complex) -> Complex:
    """The grid sent, from [..., receiver, symbol, bin] and [..., receiver, transmitter, bin]."""
    early, late = received[..., 0::2, :], received[..., 1::2, :].conj()
    one, two = channel[..., :1, :], channel[..., 1:2, :]
    matched = _interleave(one.conj() * early + two * late, two.conj() * early - one * late)
    return np.sqrt(2) * matched.sum(axis=-3) / (np.abs(one) ** 2 + np.abs(two) ** 2).sum(axis=-3)


def maximal_ratio_combine(received: Complex, channel: Complex) -> Complex:
    """As `alamouti_combine`, for a grid that the first transmit antenna sent alone."""
    gain = channel[..., :1, :]
    return (gain.conj() * received).sum(axis=-3) / (np.abs(gain) ** 2).sum(axis=-3)


def _interleave(even: Complex, odd: Complex) -> Complex:
    return np.stack([even, odd], axis=-2).reshape(*even.shape[:-2], -1, even.shape[-1])

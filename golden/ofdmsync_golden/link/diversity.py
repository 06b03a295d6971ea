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


def space_time_streams(grid: Complex) -> Complex:
    """Alamouti's code in the form of 802.11: [..., symbol, bin] to [..., stream, symbol, bin].

    The first stream sends x0 then x1, as one antenna would, and the second -conj x1 then conj x0.
    """
    first, second = grid[..., 0::2, :], grid[..., 1::2, :]
    return np.stack([grid, _interleave(-second.conj(), first.conj())], axis=-3)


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
    *batch, pairs, bins = even.shape
    return np.stack([even, odd], axis=-2).reshape(*batch, 2 * pairs, bins)

"""What two transmit antennas send: Alamouti's code, or streams that a receiver must separate."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.errors import TooFewAntennasError


def require_separable(streams: int, receive_antennas: int) -> None:
    if streams > receive_antennas:
        raise TooFewAntennasError("one antenna cannot separate two streams: set receive_antennas=2")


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


def _interleave(even: Complex, odd: Complex) -> Complex:
    *batch, pairs, bins = even.shape
    return np.stack([even, odd], axis=-2).reshape(*batch, 2 * pairs, bins)

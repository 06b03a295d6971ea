"""The nonlinear least-squares search of `iq-pilot`, as a table of weights on correlations.

With R the real correlations [repeat, repeat] of a pilot and P(Ω) the projector onto a signal and
its image, the fit at Ω leaves the energy trace((I - P(Ω))·R). That is a weighted sum over R.
"""

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.link.turned_pilot import TurnedPilot


def repeat_pairs(repeats: int) -> Ints:
    """Repeats to correlate, as [pair, side, 2]. The first `repeats / 2` pairs are energies.

    P is symmetric about both diagonals, so a pair (side 0) and its mirror (side 1) share a weight.
    """
    pairs = [(a, a + lag) for lag in range(repeats) for a in range((repeats - lag + 1) // 2)]
    return np.stack([pairs, repeats - 1 - np.array(pairs)], axis=1)


def nls_weights(pilot: TurnedPilot, points: int) -> Real:
    """Weights [point, pair], for the middles of `points` equal cells of the pilot's CFO range.

    The weighted sum is minus the residual, scaled to the bias that so much noise adds to the
    diagonal of the normal equations. So its peak gives both the offset and the bias to remove.
    """
    count, (a, b) = pilot.repeats, repeat_pairs(pilot.repeats)[:, 0].T
    cfo = pilot.cfo_limit * ((2 * np.arange(points) + 1) / points - 1)
    residual = (np.eye(count) - pilot.projector(cfo))[:, a, b]
    copies = np.where((a == b) | (a + b == count - 1), 1, 2)
    return -residual * copies * (count - 1) / (count - 2)

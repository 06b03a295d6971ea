"""Correlation over a sliding window, in double precision."""

import numpy as np
import scipy  # its `signal` takes a second to load, which waits for its first use
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.parameters import require


def sliding_correlation(
    samples: ArrayLike,
    window: int,
    *,
    lag: int = 0,
    known: ArrayLike | None = None,
    weights: ArrayLike = 1,
) -> Complex:
    """At each n of [..., n], the sum of w[k]·x[k]·conj(y[k - lag]) over n - window < k <= n.

    x is `samples`, w is `weights`, and y is `known`, or else x; all are zero before n = 0. With
    neither `lag` nor `known` this is the window's energy. If x advances by f turns a sample, its
    correlation with itself has the angle f·lag (Moose, 1994; Schmidl and Cox, 1997).
    """
    require(window >= 1, f"window is {window}: it must be at least 1")
    require(lag >= 0, f"lag is {lag}: it must be at least 0")
    x = np.asarray(samples, complex)
    y = x if known is None else np.asarray(known, complex)
    before = np.zeros((*y.shape[:-1], lag))
    earlier = np.concatenate([before, y], axis=-1)[..., : y.shape[-1]]
    return scipy.signal.lfilter(np.ones(window), 1, np.asarray(weights) * x * earlier.conj())

"""The condition numbers of any number of channel matrices, carrier by carrier, in flat memory."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real

MOST_DB = 60
"""Higher ones, such as that of a dead antenna, count as this."""
_STEPS_PER_DB = 10


class ConditionHistogram:
    """Counts 20 log10 of the greatest singular value over the least."""

    def __init__(self, carriers: int) -> None:
        self.matrices = 0
        self._counts = np.zeros((carriers, MOST_DB * _STEPS_PER_DB + 1), np.int64)

    def add(self, matrix: Complex) -> None:
        """From [receive antenna, stream, carrier], but for carriers on which a stream is zero."""
        resolved = np.flatnonzero(matrix.any(axis=0).all(axis=0))
        values = np.linalg.svd(np.moveaxis(matrix[..., resolved], -1, 0), compute_uv=False)
        inverse = np.maximum(values[:, -1] / values[:, 0], 10 ** (-MOST_DB / 20))
        self._counts[resolved, np.rint(-20 * _STEPS_PER_DB * np.log10(inverse)).astype(int)] += 1
        self.matrices += bool(len(resolved))

    @property
    def median(self) -> float:
        """Over all carriers, in dB."""
        return float(_quantile(self._counts.sum(axis=0), 0.5))

    def quantiles(self, shares: Sequence[float]) -> Real:
        """In dB, as [carrier, share]. NaN on a carrier that was never counted."""
        return np.stack([_quantile(self._counts, share) for share in shares], axis=-1)


def _quantile(counts: Ints, share: float) -> Real:
    totals = counts.sum(axis=-1)
    steps = np.sum(counts.cumsum(axis=-1) < share * totals[..., None], axis=-1)
    return np.where(totals > 0, steps / _STEPS_PER_DB, np.nan)

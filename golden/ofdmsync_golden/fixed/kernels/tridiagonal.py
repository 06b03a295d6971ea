"""T·z = b by the solver of `parts.tridiagonal`, which takes T as couplings and weights.

A row's coupling is |T[n, n+1]|, and its weight is T[n, n] less the couplings on both sides.
"""

import numpy as np

from ofdmsync_golden.config.kernels.tridiagonal import TridiagonalConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import report, take
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.tridiagonal import Factors, factor, solve


class TridiagonalModel(BurstModel[TridiagonalConfig]):
    def __init__(self, config: TridiagonalConfig) -> None:
        super().__init__(config)
        self._factors: Factors | None = None

    def answer(self, burst: Words) -> Vectors:
        c = self.config
        solution, result = c.outputs
        rows, status = take(burst, c.order)
        if not status.usable:
            return {"result": report(result, status)}
        if self._factors is None or not rows["reuse"][0]:
            self._factors = self._factor(rows)
        if self._factors.singular:
            return {"result": report(result, Status.SINGULAR)}
        right = narrow(rows["right"], c.right_drop, c.bits + 1)
        values, overflowed = solve(c.ladder, self._factors, right)
        status = Status.OVERFLOW if overflowed else status
        return {"solution": solution.bursts(value=values), "result": report(result, status)}

    def _factor(self, rows: Words) -> Factors:
        c = self.config
        couplings = np.minimum(np.abs(rows["beside"]), (1 << (c.input_bits - 1)) - 1)
        couplings[-1] = 0
        weights = rows["diagonal"] - couplings - np.roll(couplings, 1)
        shift = c.entry_shift
        return factor(c.ladder, weights << shift, couplings << shift, rows["beside"] >= 0)

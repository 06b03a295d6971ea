"""The bit-true channel along frequency."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.stream.format import BIN_BITS
from ofdmsync_golden.config.stream.smooth import WEIGHT, SmoothConfig
from ofdmsync_golden.config.stream.tables import Tables
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate

_POINT = WEIGHT.point


class FrequencyFilter:
    def __init__(self, config: SmoothConfig, tables: Tables) -> None:
        stencils = tables["stencils"].rows
        self._firsts, self._patterns = np.cumsum(stencils["advances"]), stencils["pattern"].copy()
        lanes = np.transpose([tables[name].rows["weight"] for name in config.weight_tables])
        self._weights = lanes.reshape(config.patterns, -1)[:, : config.taps].astype(np.int32)

    def push(self, comb: Ints) -> Ints:
        """From [(i, q), antenna, carrier of the comb] to the same for the band."""
        return _filter(comb.astype(np.int32), self._weights, self._firsts, self._patterns)


@compiled
def _filter(comb: Ints, weights: Ints, firsts: Ints, patterns: Ints) -> Ints:
    gains, taps = np.empty((2, comb.shape[1], len(firsts)), np.int64), weights.shape[1]
    for antenna in range(comb.shape[1]):
        for n, first in enumerate(firsts):
            row, i, q = weights[patterns[n]], 0, 0
            near_i, near_q = comb[0, antenna, first:], comb[1, antenna, first:]
            for tap in range(taps):
                i += row[tap] * near_i[tap]
                q += row[tap] * near_q[tap]
            gains[0, antenna, n] = saturate(round_shift(i, _POINT), BIN_BITS)
            gains[1, antenna, n] = saturate(round_shift(q, _POINT), BIN_BITS)
    return gains

"""y = A·x for a stored matrix A: exact sums of products, then rounded and saturated."""

import numpy as np

from ofdmsync_golden.config.kernels.matvec import MatvecConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.model import BurstModel
from ofdmsync_golden.fixed.parts.burst import report, take
from ofdmsync_golden.fixed.parts.multiplier import Pair, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow


class MatvecModel(BurstModel[MatvecConfig]):
    def __init__(self, config: MatvecConfig) -> None:
        super().__init__(config)
        self._banks = [Pair.from_complex(matrix) for matrix in config.matrices]

    def apply(self, group: Words) -> None:
        c, bank = self.config, self._bank(group)
        words, status = take(group, c.rows * c.columns)
        loaded = _numbers(words.reshape(c.rows, c.columns), c.complex_matrix)
        self._banks[bank] = loaded if status.usable else Pair.from_complex(c.matrices[bank])

    def answer(self, burst: Words) -> Vectors:
        c = self.config
        product, result = c.outputs
        words, status = take(burst, c.columns)
        if not status.usable:
            return {"result": report(result, status)}
        sums = dot(self._banks[self._bank(burst)], _numbers(words, c.complex_vector))
        rounded = sums.map(narrow, c.drop, c.output_bits + 1)
        y = rounded.map(saturate, c.output_bits)
        status = status if np.array_equal(y, rounded) else Status.OVERFLOW
        fields = y._asdict() if c.complex_vector else {"value": y.i}
        return {"product": product.bursts(**fields), "result": report(result, status)}

    def _bank(self, words: Words) -> int:
        return int(words["bank"][0]) if self.config.banks > 1 else 0


def _numbers(words: Words, is_complex: bool) -> Pair:
    return Pair.of(words) if is_complex else Pair(words["value"], np.zeros(words.shape, np.int64))

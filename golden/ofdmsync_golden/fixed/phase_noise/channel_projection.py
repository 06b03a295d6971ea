"""The least-squares fit a = Bᴴ·v of a folded block v, and its projection B·a, bit for bit."""

import numpy as np

from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
)
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.kernels.fft import FrameFft
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow


def fold(samples: Pair, copies: int = 2) -> Pair:
    """The mean (N/2,) of a block's two halves, rounded down; with one copy, the block."""
    return samples.map(lambda part: part.reshape(copies, -1).sum(axis=0) // copies)


class DirectProjection:
    overflowed = False

    def __init__(self, c: DirectProjectionConfig) -> None:
        self._config, table = c, Pair.from_complex(c.table)
        self._basis, self._readout = table.at(np.s_[: c.period]), table.at(np.s_[c.period :])

    def fit(self, folded: Pair) -> Pair:
        c, sums = self._config, dot(folded, self._basis.map(np.transpose), conjugate=True)
        return sums.map(narrow, c.table_point + c.energy_bits, c.bits)

    def project(self, folded: Pair) -> Pair:
        c = self._config
        return dot(self.fit(folded), self._basis).map(narrow, c.table_point, c.bits)

    def channel(self, coefficients: Pair) -> Pair:
        c = self._config
        return dot(coefficients, self._readout).map(narrow, c.table_point, c.bits)


class FftProjection:
    def __init__(self, c: FftProjectionConfig) -> None:
        self._config, self._training = c, Pair.from_complex(c.table)
        self._fft = FrameFft(c.fft)

    @property
    def overflowed(self) -> bool:
        return self._fft.overflowed

    def fit(self, folded: Pair) -> Pair:
        taps = self._filter(folded.map(np.right_shift, 1), self._config.fit_drop, conjugate=True)
        return taps.at(np.s_[: self._config.taps])

    def project(self, folded: Pair) -> Pair:
        c = self._config
        halved = self._filter(self.fit(folded).map(np.pad, (0, c.period - c.taps)), c.rebuild_drop)
        return halved.map(lambda part: saturate(2 * part, c.bits))

    def channel(self, coefficients: Pair) -> Pair:
        c = self._config
        return coefficients.map(lambda a: narrow(a * c.channel_gain, c.table_point, c.bits))

    def _filter(self, frame: Pair, drop: int, conjugate: bool = False) -> Pair:
        bins = complex_multiply(self._fft(frame), self._training, conjugate=conjugate)
        return self._fft(bins.map(narrow, drop, self._config.bits), inverse=True)


Projection = DirectProjection | FftProjection


def make_projection(c: DirectProjectionConfig | FftProjectionConfig) -> Projection:
    """A new projection for each burst, since `overflowed` is never cleared."""
    return DirectProjection(c) if isinstance(c, DirectProjectionConfig) else FftProjection(c)

"""The fit of a short channel to half a block, and the block rebuilt from it, bit for bit."""

import numpy as np

from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
)
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.phase_noise.frame_fft import FrameFft


def fold(samples: Pair) -> Pair:
    """The mean of a block's halves, rounded down."""
    return samples.map(lambda part: part.reshape(2, -1).sum(axis=0) >> 1)


class DirectProjection:
    overflowed = False

    def __init__(self, plan: DirectProjectionConfig) -> None:
        self._plan, table = plan, Pair.from_complex(plan.table)
        self._basis, self._readout = table.at(np.s_[: plan.half]), table.at(np.s_[plan.half :])

    def fit(self, half: Pair) -> Pair:
        plan, sums = self._plan, dot(half, self._basis.map(np.transpose), conjugate=True)
        return sums.map(narrow, plan.table_point + plan.energy_bits, plan.bits)

    def rebuild(self, fitted: Pair) -> Pair:
        return dot(fitted, self._basis).map(narrow, self._plan.table_point, self._plan.bits)

    def channel(self, fitted: Pair) -> Pair:
        return dot(fitted, self._readout).map(narrow, self._plan.table_point, self._plan.bits)


class FftProjection:
    def __init__(self, plan: FftProjectionConfig) -> None:
        self._plan, self._training = plan, Pair.from_complex(plan.table)
        self._transform = FrameFft(plan.fft)

    @property
    def overflowed(self) -> bool:
        return self._transform.overflowed

    def fit(self, half: Pair) -> Pair:
        taps = self._filter(half.map(np.right_shift, 1), self._plan.fit_drop, conjugate=True)
        return taps.at(np.s_[: self._plan.taps])

    def rebuild(self, fitted: Pair) -> Pair:
        plan = self._plan
        halved = self._filter(fitted.map(np.pad, (0, plan.half - plan.taps)), plan.rebuild_drop)
        return halved.map(lambda part: saturate(2 * part, plan.bits))

    def channel(self, fitted: Pair) -> Pair:
        plan = self._plan
        return fitted.map(lambda a: narrow(a * plan.channel_gain, plan.table_point, plan.bits))

    def _filter(self, frame: Pair, drop: int, conjugate: bool = False) -> Pair:
        bins = complex_multiply(self._transform(frame), self._training, conjugate=conjugate)
        return self._transform(bins.map(narrow, drop, self._plan.bits), inverse=True)


Projection = DirectProjection | FftProjection


def make_projection(plan: DirectProjectionConfig | FftProjectionConfig) -> Projection:
    """For one burst."""
    return (
        DirectProjection(plan) if isinstance(plan, DirectProjectionConfig) else FftProjection(plan)
    )

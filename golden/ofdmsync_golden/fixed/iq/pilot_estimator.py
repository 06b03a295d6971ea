"""The bit-true estimator of `iq-pilot`: one pilot in, one `result` word out.

It searches for Ω, adds the pilot to the normal equations, and solves those every `frames` pilots.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.iq.pilot import (
    ANGLE_POINT,
    LARGEST_EXPONENT,
    METRIC_POINT,
    NOISE_POINT,
    SAMPLE_BITS,
    TABLE_POINT,
    WORD_BITS,
    IqPilotConfig,
)
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate
from ofdmsync_golden.fixed.kernels.cg import CgModel
from ofdmsync_golden.fixed.kernels.nco import derotate
from ofdmsync_golden.fixed.parts.multiplier import Pair
from ofdmsync_golden.fixed.parts.normaliser import headroom, narrow, scale
from ofdmsync_golden.fixed.parts.search import find_peak


class _CfoEstimate(NamedTuple):
    angle: int
    """Ω in turns, with `ANGLE_POINT` fraction bits."""
    debias: int
    """Added to the diagonal of the normal equations, it removes the noise's bias."""
    status: Status


class IqEstimatorModel:
    def __init__(self, config: IqPilotConfig) -> None:
        self._config = config
        self._cfo, self._count = 0, 0
        self._coefficients = np.array(config.compensator.neutral)
        self._sums: Ints = np.zeros((config.order + 1, config.order), np.int64)

    def answer(self, pilot: Words) -> Words:
        """The result for the first samples of a frame, up to a whole pilot."""
        c = self._config
        status = self._estimate(pilot) if len(pilot) == c.pilot.span else Status.SHORT
        names = (field.name for field in c.compensator.coefficients)
        return c.port("result").words(
            cfo=self._cfo,
            **dict(zip(names, self._coefficients, strict=True)),
            solved=status == Status.OK and self._count == 0,
            status=status,
            last=1,
        )

    def _estimate(self, pilot: Words) -> Status:
        c = self._config
        x = Pair.of(pilot).map(lambda part: c.pilot.stack(part) << (SAMPLE_BITS - c.input_bits))
        estimate = _search_cfo(c, x)
        if estimate.status != Status.OK:
            return estimate.status
        self._cfo = round_shift(estimate.angle * c.cfo_per_angle, WORD_BITS - 1)
        self._sums = _normal_equations(c, x, estimate) + (self._sums if self._count else 0)
        self._count = (self._count + 1) % c.frames
        return Status.OK if self._count else self._solve()

    def _solve(self) -> Status:
        c = self._config
        system = scale(self._sums, headroom(self._sums, c.sum_bits), c.sum_bits, WORD_BITS)
        answer = CgModel(c.cg).answer(c.cg.port("system").bursts(value=system.ravel()))
        error, exponent = answer["solution"]["value"], int(answer["solution"]["exponent"][0])
        if answer["result"]["status"][0] == Status.SINGULAR:
            return Status.SINGULAR
        if exponent > LARGEST_EXPONENT:
            return Status.OVERFLOW
        shift = c.cg.bits - 1 - c.compensator.coefficient_point
        change = round_shift(error >> min(-exponent, c.cg.bits), shift)
        self._coefficients = c.compensator.neutral - change
        return Status.OK


def _search_cfo(c: IqPilotConfig, x: Pair) -> _CfoEstimate:
    window = np.hstack(x.at(np.s_[:, c.pilot.offset_window]))
    correlations = (window @ window.T)[c.pairs[..., 0], c.pairs[..., 1]].sum(axis=-1)
    shift = headroom(correlations, c.sum_bits)
    scaled = scale(correlations, shift, c.sum_bits, WORD_BITS)
    metric = (c.weights @ scaled) >> (TABLE_POINT - METRIC_POINT)
    peak = find_peak(metric, c.fraction_bits)
    height = int(peak.value)
    if not peak.at_edge:
        # The parabola's vertex lies above the peak by a quarter of its slope times its distance.
        slope = (metric[peak.point + 1] - metric[peak.point - 1]) >> c.tilt_drop
        rise = slope * (peak.position - (peak.point << c.fraction_bits))
        height += int(narrow(rise, c.fraction_bits + 2 - c.tilt_drop, c.fit_bits))
    status = Status.OUT_OF_RANGE if peak.at_edge else Status.OK
    energy = scaled[: c.repeats // 2].sum()
    if -height >= energy * c.noise_limit >> (NOISE_POINT - METRIC_POINT):
        status = Status.SILENT
    debias = height << (c.sum_bits - WORD_BITS - METRIC_POINT) >> shift
    return _CfoEstimate(int(peak.position) + c.first_angle, debias, status)


def _normal_equations(c: IqPilotConfig, x: Pair, estimate: _CfoEstimate) -> Ints:
    """One pilot's matrix [order, order], and below it the gradient at the neutral coefficients.

    With (D·u)[m] = u[m+1] - exp(j2π·turns[m])·u[m], DᴴD is symmetric - j·antisymmetric.
    """
    x = x.at(np.s_[:, c.pilot.filter_window(c.taps)])
    point = c.cosine.phasor_point
    turns = estimate.angle + ((-1) ** np.arange(c.repeats - 1) << (ANGLE_POINT - 3))
    cos, minus_sin = derotate(c.cosine, 1 << point, 0, turns)
    neighbours = np.convolve(np.ones(c.repeats - 1, np.int64), [1, 1])
    symmetric = np.diag(neighbours << point) - np.diag(cos, 1) - np.diag(cos, -1)
    antisymmetric = np.diag(minus_sin, 1) - np.diag(minus_sin, -1)
    weighted = x.map(lambda part: round_shift(symmetric @ part, point))
    gradient = saturate(weighted.i + round_shift(antisymmetric @ x.q, point), WORD_BITS)

    rows = np.vstack([_regressors(c, weighted), _regressors(c, Pair(gradient, gradient))[-1]])
    biased = np.eye(c.order, dtype=np.int64)[[*range(c.order), c.compensator.centre]]
    return rows @ _regressors(c, x).T + estimate.debias * biased


def _regressors(c: IqPilotConfig, x: Pair) -> Ints:
    """What each unknown multiplies, as [unknown, output]."""
    i, q = (sliding_window_view(part, c.taps, axis=-1).reshape(-1, c.taps).T for part in x)
    return np.vstack([i[::-1], q[c.compensator.centre]])

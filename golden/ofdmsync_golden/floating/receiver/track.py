"""The stage that follows the common phase, the timing and the channel's drift."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.receiver.estimate import Profile, modes
from ofdmsync_golden.floating.receiver.transform import Symbol
from ofdmsync_golden.link.fading import tap_responses
from ofdmsync_golden.link.modulation import Modulation, constellation

_PHASE_STEP = np.radians(0.2)
"""The assumed phase noise: its rms step from sample to sample."""
_SFO = 40e-6
"""The assumed rms sampling offset."""
_STEP_SIZES, _RATE_STEP_SIZES = np.array(
    [(0, 0), (1 / 32, 0), (1 / 12, 0), (1 / 6, 0.005), (1 / 3, 0.04), (0.6, 0.15), (1, 0.4)]
).T[..., None]
"""Of the gains and of their change from symbol to symbol, as [choice, 1]."""
_SCORE_MEMORY = 0.9
_WEAKEST_MODE = 0.03
"""Against the strongest: the power at which a step's smoothing halves a mode."""
_IDENTITY, _RATES = np.eye(4), np.eye(4, k=2)


class PhaseTracker:
    """A Kalman filter of the common phase and the timing, each with its rate per sample.

    The phase is in radians, and a positive timing is a symbol that comes so many samples late.
    """

    def __init__(self, size: int, frequency_variance: float) -> None:
        self._size = size
        self._state = np.zeros(4)
        self._covariance = np.diag([0, 0, frequency_variance, _SFO**2])

    @property
    def timing(self) -> float:
        return float(self._state[1])

    @property
    def cfo(self) -> float:
        """What is left of the offset, in subcarrier spacings."""
        return float(self._state[2] * self._size / (2 * np.pi))

    @property
    def sfo(self) -> float:
        """Positive if the transmitter's clock is the faster."""
        return -float(self._state[3])

    def rotation(self, carriers: Ints) -> Complex:
        return np.exp(1j * (self._state[0] - 2 * np.pi * self.timing / self._size * carriers))

    def predict(self, samples: float) -> None:
        motion = _IDENTITY + samples * _RATES
        self._state = motion @ self._state
        self._covariance = motion @ self._covariance @ motion.T
        self._covariance[0, 0] += samples * _PHASE_STEP**2

    def correct(self, received: Complex, expected: Complex, carriers: Ints, noise: float) -> None:
        """From carriers that would be `expected` with no rotation, in noise of that variance."""
        turned = received * (expected * self.rotation(carriers)).conj()
        common, powers = np.angle(turned.sum()), abs(expected) ** 2
        errors = powers * common + (turned * np.exp(-1j * common)).imag  # each times its power
        angles = np.zeros((4, len(carriers)))  # of each carrier, for a unit of each state
        angles[0], angles[1] = 1, -2 * np.pi / self._size * carriers
        information = 2 / noise * (angles * powers) @ angles.T
        prior = self._covariance
        self._covariance = np.linalg.solve(_IDENTITY + prior @ information, prior)
        self._state += 2 / noise * self._covariance @ (angles @ errors)

    def restart(self) -> None:
        """A new channel estimate takes in whatever the phase and the timing have wrong."""
        self._covariance[:2] = self._covariance[:, :2] = 0


class SoftDecisions(NamedTuple):
    """What carriers are expected to have sent, and its power; and their log-likelihood."""

    values: Complex
    powers: Real
    likelihoods: Real


def soft_decisions(
    bins: Complex, gains: Complex, modulation: Modulation, noise: float
) -> SoftDecisions:
    """For `bins` [carrier], under each row of `gains` [..., carrier]."""
    points, values = _axis_points(modulation), bins / gains
    is_square = points.dtype == float  # so each axis is decided alone, among far fewer points
    axes = np.array([values.real, values.imag] if is_square else [values])
    fits = abs(np.subtract.outer(points, axes)) ** 2 * (abs(gains) ** 2 / -noise)
    peaks = fits.max(axis=0)
    odds = np.exp(np.maximum(fits - peaks, -50)).reshape(len(points), -1)
    totals = odds.sum(axis=0)
    means, powers = ((x @ odds / totals).reshape(axes.shape) for x in (points, abs(points) ** 2))
    likelihoods = peaks + np.log(totals).reshape(axes.shape)
    decided = means[0] + 1j * means[1] if is_square else means[0]
    return SoftDecisions(decided, powers.sum(axis=0), likelihoods.sum(axis=0))


@cache
def _axis_points(modulation: Modulation) -> Complex | Real:
    points = constellation(modulation)
    return np.unique(points.real) if modulation.endswith("qam") else points


class HeldChannel:
    """The training's `gains` [carrier], unchanged. The paths lie within `delays`."""

    def __init__(self, gains: Complex, carriers: Ints, size: int, delays: tuple[int, int]) -> None:
        self.gains, self._carriers = gains, carriers

    def follow(self, bins: Complex, symbol: Symbol, noise: float) -> None:
        """Learn from a symbol's `bins` [carrier], which have lost their common phase and timing."""


Tracker = Callable[[Complex, Ints, int, tuple[int, int]], HeldChannel]


class DecisionTracker(HeldChannel):
    """Predicts the gains by LMS steps on pilots and soft decisions, smoothed along frequency.

    It runs several step sizes at once, and believes the one that has lately predicted best.
    """

    def __init__(self, gains: Complex, carriers: Ints, size: int, delays: tuple[int, int]) -> None:
        super().__init__(gains, carriers, size, delays)
        self._profile, self._size = Profile(delays[1] - delays[0], 0), size
        self._delay = tap_responses(carriers, [delays[0]], size)[:, 0]
        self._vectors, roots, self._mixtures = self._modes(carriers)
        self._roots, self._ridge = roots, _WEAKEST_MODE * roots[0] ** 2
        self._choices = np.tile(gains, (len(_STEP_SIZES), 1))
        self._rates = np.zeros_like(self._choices)
        self._scores = np.zeros(len(_STEP_SIZES))

    def follow(self, bins: Complex, symbol: Symbol, noise: float) -> None:
        if not symbol.modulation:
            return
        sent, data = symbol.pilots[self._carriers], symbol.data[self._carriers]
        decided = soft_decisions(bins[data], self._choices[:, data], symbol.modulation, noise)
        powers, best = abs(sent) ** 2, self._scores.argmax()
        sent[data], powers[data] = decided.values[best], decided.powers[best]
        gradients = (bins * sent.conj() - self._choices * powers) / max(powers.mean(), 1)
        weights = ((gradients / self._delay).conj() @ self._vectors).conj()
        shrinkage = self._roots**2 / (self._roots**2 + self._ridge)
        self._step(weights * shrinkage, decided.likelihoods.sum(axis=-1))

    def _step(self, weights: Complex, likelihoods: Real) -> None:
        """Move each choice by its `weights` [choice, mode], and score what it had predicted."""
        steps, gains = weights @ self._vectors.T * self._delay, self._choices
        # The common phase is the other tracker's: if both had it, they could drift apart.
        turn = np.vecdot(gains, steps).imag / np.vecdot(gains, gains).real
        steps -= 1j * turn[:, None] * gains
        self._rates += _RATE_STEP_SIZES * steps
        self._choices = gains + _STEP_SIZES * steps + self._rates
        self._scores = _SCORE_MEMORY * self._scores + likelihoods
        self.gains = self._choices[self._scores.argmax()]

    def _modes(self, carriers: Ints) -> tuple[Complex, Real, Complex]:
        return modes(self._profile, tuple(carriers.tolist()), (1.0,) * len(carriers), self._size)


class PilotTracker(DecisionTracker):
    """The same from scattered pilots alone, whose errors a Wiener filter spreads to all carriers.

    `taps` narrows the delays to what sparse pilots can tell apart.
    """

    def __init__(
        self, gains: Complex, carriers: Ints, size: int, delays: tuple[int, int], taps: int | None
    ) -> None:
        first, final = delays
        if taps:
            first += (final - first - taps) // 4  # the paths stay a quarter of the way in
            final = first + taps
        super().__init__(gains, carriers, size, (first, final))

    def follow(self, bins: Complex, symbol: Symbol, noise: float) -> None:
        pilots = symbol.pilots[self._carriers]
        sent = pilots != 0
        if not sent.any():
            return
        errors = bins[sent] - self._choices[:, sent] * pilots[sent]
        vectors, roots, mixtures = self._modes(self._carriers[sent])
        weights = errors / (pilots * self._delay)[sent] @ vectors.conj()
        paths = weights * roots / (roots**2 + self._ridge * sent.mean()) @ mixtures.conj()
        self._step(paths @ self._mixtures.T * self._roots, -np.sum(abs(errors) ** 2, -1) / noise)

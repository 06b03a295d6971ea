"""The stage that follows the common phase, the timing and the channel's drift.

Bins, gains and the noise are as in `equalise`. The antennas share one oscillator and one clock.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.floating.receiver.equalise import decidable, soft_decisions, through
from ofdmsync_golden.floating.receiver.estimate import Profile, modes
from ofdmsync_golden.link.fading import tap_responses
from ofdmsync_golden.link.modulation import Modulation

_PHASE_STEP = np.radians(0.2)
"""The assumed phase noise: its rms step from sample to sample."""
_SFO = 40e-6
"""The assumed rms sampling offset."""
_STEP_SIZES, _RATE_STEP_SIZES = np.array(
    [(0, 0), (1 / 32, 0), (1 / 12, 0), (1 / 6, 0.005), (1 / 3, 0.04), (0.6, 0.15), (1, 0.4)]
).T[..., None, None, None]
"""Of the gains and of their change from symbol to symbol, as [choice, 1, 1, 1]."""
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

    def correct(self, received: Complex, expected: Complex, carriers: Ints) -> None:
        """From bins [symbol, antenna, carrier] that would be `expected` with no rotation."""
        turned = np.sum(received * (expected * self.rotation(carriers)).conj(), axis=(0, 1))
        common, powers = np.angle(turned.sum()), np.sum(abs(expected) ** 2, axis=(0, 1))
        errors = powers * common + (turned * np.exp(-1j * common)).imag  # each times its power
        angles = np.zeros((4, len(carriers)))  # of each carrier, for a unit of each state
        angles[0], angles[1] = 1, -2 * np.pi / self._size * carriers
        information = 2 * (angles * powers) @ angles.T
        prior = self._covariance
        self._covariance = np.linalg.solve(_IDENTITY + prior @ information, prior)
        self._state += 2 * self._covariance @ (angles @ errors)

    def restart(self) -> None:
        """A new channel estimate takes in whatever the phase and the timing have wrong."""
        self._covariance[:2] = self._covariance[:, :2] = 0


class Known(NamedTuple):
    """What a symbol or an Alamouti pair is known to send, on the channel's carriers."""

    pilots: Complex
    """As [symbol, stream, carrier]."""
    data: Flags
    modulation: Modulation | None


class HeldChannel:
    """The training's `gains` [antenna, stream, carrier], unchanged. Paths lie within `delays`."""

    def __init__(self, gains: Complex, carriers: Ints, size: int, delays: tuple[int, int]) -> None:
        self.gains, self._carriers = gains, carriers

    def follow(self, bins: Complex, known: Known) -> None:
        """Learn from `bins`, which have lost their common phase and timing."""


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
        self._choices = np.tile(gains, (len(_STEP_SIZES), 1, 1, 1))
        self._rates = np.zeros_like(self._choices)
        self._scores = np.zeros(len(_STEP_SIZES))

    def follow(self, bins: Complex, known: Known) -> None:
        sent, data, modulation = known
        if not modulation:
            return
        data = data & decidable(bins, self.gains, modulation)
        decided = soft_decisions(bins[..., data], self._choices[..., data], modulation)
        sent, variances, best = sent.copy(), np.zeros(sent.shape[1:]), self._scores.argmax()
        sent[..., data], variances[:, data] = decided.sent[best], decided.variances[best]
        gradients = self._gradients(bins, sent) - self._choices * variances
        power = (np.sum(abs(sent) ** 2) + variances.sum()) / (len(sent) * len(data))
        weights = gradients / (max(power, 1) * self._delay) @ self._vectors.conj()
        shrinkage = self._roots**2 / (self._roots**2 + self._ridge)
        self._step(weights * shrinkage, decided.likelihood)

    def _gradients(self, bins: Complex, sent: Complex) -> Complex:
        """Of the squared errors, as [choice, antenna, stream, carrier]."""
        errors = bins - through(self._choices, sent)
        return np.sum(errors[..., None, :] * sent[:, None].conj(), axis=1)

    def _step(self, weights: Complex, likelihoods: Real) -> None:
        """Move each choice by its `weights` [choice, ..., mode], and score what it predicted."""
        steps, gains = weights @ self._vectors.T * self._delay, self._choices
        # The common phase is the other tracker's: if both had it, they could drift apart.
        overlap, power = (
            np.sum(gains.conj() * x, axis=(1, 2, 3), keepdims=True) for x in (steps, gains)
        )
        steps -= 1j * overlap.imag / power.real * gains
        self._rates += _RATE_STEP_SIZES * steps
        self._choices = gains + _STEP_SIZES * steps + self._rates
        self._scores = _SCORE_MEMORY * self._scores + likelihoods
        self.gains = self._choices[self._scores.argmax()]

    def _modes(self, carriers: Ints) -> tuple[Complex, Real, Complex]:
        return modes(self._profile, tuple(carriers.tolist()), ((1,) * len(carriers),), self._size)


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

    def follow(self, bins: Complex, known: Known) -> None:
        powers = np.sum(abs(known.pilots) ** 2, axis=1).mean(axis=0)
        sent = powers > 0
        if not sent.any():
            return
        steps = self._gradients(bins, known.pilots)[..., sent] / (powers * self._delay)[sent]
        vectors, roots, mixtures = self._modes(self._carriers[sent])
        weights = steps @ vectors.conj()
        paths = weights * roots / (roots**2 + self._ridge * sent.mean()) @ mixtures.conj()
        errors = (bins - through(self._choices, known.pilots))[..., sent]
        self._step(paths @ self._mixtures.T * self._roots, -np.sum(abs(errors) ** 2, (1, 2, 3)))

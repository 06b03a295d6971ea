"""The textbook receiver's trackers: of phase and timing, of the channel, and of the I/Q image."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.floating.receiver.estimate import Profile, modes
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
_IMAGE_VARIANCE = 1e-3
"""What is assumed of an image before any burst: -30 dB."""


class PhaseTracker:
    """A Kalman filter of the common phase and the timing, each with its rate per sample.

    Both count from the latest training. The phase is in radians, and a positive timing is a symbol
    that comes so many samples late.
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

    def rotation(self, carriers: Ints) -> Complex:
        return np.exp(1j * self._angles(carriers) @ self._state)

    def predict(self, samples: float) -> None:
        motion = np.eye(4) + samples * np.eye(4, k=2)
        self._state = motion @ self._state
        self._covariance = motion @ self._covariance @ motion.T
        self._covariance[0, 0] += samples * _PHASE_STEP**2

    def correct(self, received: Complex, expected: Complex, carriers: Ints, noise: float) -> None:
        """From carriers that would be `expected` with no rotation, in noise of that variance."""
        turned = received * (expected * self.rotation(carriers)).conj()
        common, powers = np.angle(turned.sum()), abs(expected) ** 2
        errors = powers * common + (turned * np.exp(-1j * common)).imag  # each times its power
        angles = self._angles(carriers)
        information = 2 / noise * angles.T @ (powers[:, None] * angles)
        prior = self._covariance
        self._covariance = np.linalg.solve(np.eye(4) + prior @ information, prior)
        self._state += 2 / noise * self._covariance @ angles.T @ errors

    def restart(self) -> None:
        """A new channel estimate takes in whatever the phase and the timing have wrong."""
        self._covariance[:2] = self._covariance[:, :2] = 0

    def _angles(self, carriers: Ints) -> Real:
        """Each carrier's angle for a unit of each state, as [carrier, state]."""
        angles = np.zeros((len(carriers), 4))
        angles[:, 0], angles[:, 1] = 1, -2 * np.pi * carriers / self._size
        return angles


class ChannelTracker:
    """Predicts the gains by LMS steps on pilots and soft decisions, smoothed along frequency.

    It runs several step sizes at once, and believes the one that has lately predicted best.
    """

    def __init__(self, gains: Complex, carriers: Ints, size: int, delays: tuple[int, int]) -> None:
        first, final = delays
        layout = tuple(carriers.tolist()), (1.0,) * len(carriers), size
        vectors, roots, _ = modes(Profile(final - first, 0), *layout)
        self._vectors = vectors * np.exp(-2j * np.pi * carriers * first / size)[:, None]
        self._shrinkage = roots**2 / (roots**2 + 0.03 * roots[0] ** 2)
        self._gains = np.tile(gains, (len(_STEP_SIZES), 1))
        self._rates = np.zeros_like(self._gains)
        self._scores = np.zeros(len(_STEP_SIZES))

    @property
    def gains(self) -> Complex:
        return np.asarray(self._gains[self._scores.argmax()])

    def follow(
        self, bins: Complex, pilots: Complex, data: Flags, modulation: Modulation, noise: float
    ) -> Complex:
        """Learns from one symbol, and gives what each of its carriers is expected to have sent."""
        points = constellation(modulation)
        fits = -(abs(bins[data, None] - self._gains[:, data, None] * points) ** 2) / noise
        peaks = fits.max(axis=-1)
        odds = np.exp(fits - peaks[..., None])
        totals = odds.sum(axis=-1)
        chances = (odds / totals[..., None])[self._scores.argmax()]
        sent, powers = pilots.copy(), abs(pilots) ** 2
        sent[data], powers[data] = chances @ points, chances @ abs(points) ** 2
        self._scores = _SCORE_MEMORY * self._scores + (peaks + np.log(totals)).sum(axis=-1)
        gradients = (bins * sent.conj() - self._gains * powers) / max(powers.mean(), 1)
        smoothed = (gradients @ self._vectors.conj() * self._shrinkage) @ self._vectors.T
        # The common phase is the other tracker's: if both had it, they could drift apart.
        turn = np.vecdot(self._gains, smoothed).imag / np.vecdot(self._gains, self._gains).real
        smoothed -= 1j * turn[:, None] * self._gains
        self._rates += _RATE_STEP_SIZES * smoothed
        self._gains += _STEP_SIZES * smoothed + self._rates
        return sent


class ImageTracker:
    """The ε of r = x + ε conj(x): its MMSE estimate from all the symbols of a recording so far."""

    def __init__(self) -> None:
        self._overlap, self._information = 0j, 1 / _IMAGE_VARIANCE

    @property
    def image(self) -> complex:
        return self._overlap / self._information

    def follow(self, errors: Complex, mirror: Complex, removed: complex, noise: float) -> None:
        """`errors` are what is left on the carriers once `removed` times `mirror` is taken out."""
        self._overlap += np.vdot(mirror, errors + removed * mirror) / noise
        self._information += np.vdot(mirror, mirror).real / noise

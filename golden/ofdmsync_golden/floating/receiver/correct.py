"""The stage that removes DC, the I/Q image, the carrier offset and a fractional delay."""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.cfo.subspace import energy

_IMAGE_VARIANCE = 1e-3
"""What is assumed of an image before any burst: -30 dB."""
_SIGMAS = 3.5
"""An image is corrected once it is this many times its estimate's rms error."""
_HALF_WIDTH, _KAISER_BETA = 16, 5


def correct(samples: Complex, dc: complex, image: complex, turns: Real, taps: Real) -> Complex:
    """As [2, time]: the corrected samples, and their mirror, which an image of 1 would add.

    `turns` is the offset's phase at each sample. The `interpolator`'s taps use up both ends.
    """
    centred = samples - dc
    balanced, back = centred - image * centred.conj(), np.exp(-2j * np.pi * turns)
    return np.array([np.correlate(x * back, taps, "valid") for x in (balanced, balanced.conj())])


def interpolator(fraction: float) -> Real:
    """A windowed sinc that reads the signal that much of a sample after its middle tap."""
    if not fraction:
        return np.ones(1)
    distances = np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1) - fraction
    return np.sinc(distances) * np.kaiser(len(distances), _KAISER_BETA)


class ImageTracker:
    """The ε of r = x + ε conj(x): its MMSE estimate from all the symbols of a recording so far."""

    def __init__(self) -> None:
        self._overlap, self._information = 0j, 1 / _IMAGE_VARIANCE

    @property
    def image(self) -> complex:
        """Zero until it stands clear of the noise, so that a balanced radio is left alone."""
        is_real = abs(self._overlap) ** 2 > _SIGMAS**2 * self._information
        return complex(self._overlap / self._information) if is_real else 0j

    def follow(self, errors: Complex, mirror: Complex, removed: complex) -> None:
        """`errors` are what is left on the carriers once `removed` times `mirror` is taken out.

        The noise has unit variance.
        """
        variance = max(1, float(np.mean(abs(errors) ** 2)))  # a collision counts for little
        self._overlap += complex(np.vdot(mirror, errors + removed * mirror)) / variance
        self._information += float(energy(mirror.ravel())) / variance

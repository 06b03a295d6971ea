"""Signal, noise and the receiver's image, from the pilots of a continuous signal.

The second difference of three pilots on one carrier cancels the channel, and its steady change too.
What is left is noise and the image. The image is told apart by taking the same difference of the
recording's conjugate, demodulated in just the same way.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.measurement.iq_image import ImageEquations, legendre_basis

_SECOND_DIFFERENCE = np.array([1, -2, 1])
_OVERLAP = 70 / 36
"""Differences share their pilots, which raises the variance of their sum by this factor."""
_LEAST_ERROR = 1e-12


class PilotPowers(NamedTuple):
    """Powers are those of one carrier in a unitary DFT."""

    gain: float
    """The channel's, as the mean over pilots and antennas."""
    error: float
    """Noise and the image."""
    values: float
    """How many show them."""
    image: ImageEquations

    def noise(self, image_terms: Complex) -> float:
        """The error without an image of these terms."""
        share = _OVERLAP * self.image.explained_by(image_terms) / self.values
        return self.error * max(1 - share, _LEAST_ERROR)


class PilotMeter:
    """Follows the symbols of one lock."""

    def __init__(self, frame: PilotFrame) -> None:
        self._frame = frame
        self._recent: deque[tuple[int, Complex]] = deque(maxlen=2 * frame.revisit + 1)
        self._basis = legendre_basis(frame.carriers / abs(frame.carriers).max())
        self._differences: list[Complex] = []
        self._gains: list[Real] = []

    def add(self, place: int, received: Complex, conjugate: Complex) -> None:
        """A symbol's carriers, and those of the recording's conjugate."""
        self._recent.append((place, np.array([received, conjugate])))
        if len(self._recent) != self._recent.maxlen:
            return
        places, symbols = zip(*list(self._recent)[:: self._frame.revisit], strict=True)
        sent = self._frame.pilots[list(places)]
        antennas, columns = np.nonzero(sent.all(axis=0))
        if len(columns) < 2:
            return
        sent = sent[:, antennas, columns]
        own, image = np.array(symbols)[..., columns].swapaxes(0, 1) / sent
        # Each symbol's common phase is no part of the noise.
        weights = (_SECOND_DIFFERENCE * np.exp(-1j * np.angle(own @ own[1].conj())))[:, None]
        weights = weights / np.linalg.norm(weights / sent, axis=0)
        terms = self._basis[:, columns] * (weights * image).sum(axis=0)
        self._differences.append(np.vstack([(weights * own).sum(axis=0), terms]))
        self._gains.append(np.array([abs(own[1]) ** 2, abs(sent[1]) ** -2.0]))

    def take(self) -> PilotPowers | None:
        """What came since the last call."""
        if not self._differences:
            return None
        rows, (power, noisiness) = np.hstack(self._differences), np.hstack(self._gains).mean(axis=1)
        # Fitting the common phases takes half a value's noise out of each symbol.
        count = rows.shape[1] - len(self._differences) / 2
        self._differences, self._gains = [], []
        if not power:
            return None
        error = max(np.sum(abs(rows[0]) ** 2) / count, _LEAST_ERROR * power)
        image = ImageEquations.of(rows[1:], rows[0], _OVERLAP * error)
        return PilotPowers(float(power - noisiness * error), float(error), count, image)

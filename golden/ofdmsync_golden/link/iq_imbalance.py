"""The I/Q imbalance of a direct-conversion receiver, and the image that it leaves.

Source: "PHY Layer Issues: System Imperfections", section 3.3, (3.17) to (3.20).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.parameters import Parameters, parameter, require


def filter_centred(values: Real, taps: ArrayLike) -> Real:
    """Convolve real [..., time] with real [..., tap], without delay and with silence around it."""
    taps = np.atleast_1d(taps)
    centre = _centre(taps)
    return apply_channel(_padded(values, 0, centre), taps).real[..., centre:]


@dataclass(frozen=True, kw_only=True)
class IqImbalance(Parameters):
    """A receiver's I/Q imbalance: u becomes x = Re u + j·response ∗ Im(u·exp(-jφ)).

    Apply it after the carrier offset, so that the image turns the other way. A plain gain error is
    a response of one tap. The defaults are a balanced receiver.
    """

    phase_deg: float = parameter(0.0, "φ, the error of the oscillator's 90°", low=-60, high=60)
    response: tuple[float, ...] = parameter((1.0,), "taps of Q's filter over I's, centred")

    def check(self) -> None:
        _centre(np.asarray(self.response))
        require(any(self.response), "the response is zero, which leaves no Q: give 1 for no error")

    def apply(self, samples: Complex) -> Complex:
        """The samples [..., time] with the imbalance."""
        quadrature = np.imag(samples * np.exp(-1j * np.radians(self.phase_deg)))
        return np.real(samples) + 1j * filter_centred(quadrature, self.response)

    def ideal_compensator(self) -> tuple[Real, float]:
        """The compensator's taps [tap] and cross term that leave no image."""
        phase = np.radians(self.phase_deg)
        return np.asarray(self.response) / np.cos(phase), float(np.tan(phase))

    def image_level(self, taps: ArrayLike = (1.0,), cross: ArrayLike = 0.0) -> Real:
        """Image power over wanted power across the whole band, as a ratio [...].

        It is taken behind a compensator with `taps` [..., tap] and `cross` [...]; by default none.
        """
        taps, response = np.atleast_1d(taps), np.asarray(self.response)
        centre = max(_centre(taps), _centre(response))
        taps, response = (_padded(h, *[centre - _centre(h)] * 2) for h in (taps, response))
        through_q = (1 - 1j * np.asarray(cross)[..., None]) * response
        rotation = np.exp(1j * np.radians(self.phase_deg))
        image, wanted = taps - through_q * rotation, taps + through_q / rotation
        return np.sum(np.abs(image) ** 2, axis=-1) / np.sum(np.abs(wanted) ** 2, axis=-1)


def _centre(taps: Real) -> int:
    count = taps.shape[-1]
    require(count % 2, f"a filter of {count} taps has no centre: give an odd number")
    return int(count // 2)


def _padded(values: Real, before: int, after: int) -> Real:
    return np.pad(values, [(0, 0)] * (np.ndim(values) - 1) + [(before, after)])

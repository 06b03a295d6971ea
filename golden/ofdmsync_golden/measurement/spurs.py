"""The images and leaks in a burst that has been fitted."""

from typing import NamedTuple

import numpy as np
from scipy.fft import fft, next_fast_len

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.kernels.peak_search import parabola_peak
from ofdmsync_golden.measurement.burst_fit import BurstFit
from ofdmsync_golden.measurement.burst_record import BurstRecord
from ofdmsync_golden.measurement.iq_image import ORDERS, ImageEquations

_OVERSAMPLING = 4
_RARE = 8
"""Noise passes for a stray image in one burst of e to this power."""
_EDGE = 2
"""Carriers by which a band's skirts reach beyond it."""


class OffCentreImage(NamedTuple):
    """An image about any frequency, as in a recording that was shifted after its mixer."""

    power: float
    floor: float
    axis: float
    """In carrier spacings from the tuned centre."""


class Spurs:
    def __init__(self, burst: BurstRecord, fit: BurstFit) -> None:
        self._burst, self._fit = burst, fit
        # Noise in an image's shape would bias its level, so the rebuilt signal gives that shape.
        received = burst.shapes()[:, None] * burst.mirror_of(fit.cleaned - fit.errors)
        sent = np.roll(fit.sent[:, ::-1], 1, axis=1).conj() * fit.channel
        self._images = fit.apart(np.vstack([received, [sent * (fit.gains * fit.whole)[:, None]]]))
        self._tone = fit.apart(fit.spurs[-1])
        self.dc_leverage = _energy(self._tone)
        self.with_images = fit.errors + fit.apart(np.tensordot(fit.amounts[:-1], fit.spurs[:-1], 1))
        """The fit's errors, had it left the receiver's image in."""
        self.errors = self._without_sender(fit.errors)
        """The fit's errors, less the transmitter's image and leak, and any stray image."""
        self.stray = self._take_stray()

    def equations(self, noise: float) -> ImageEquations:
        """An image is seen where it falls on the signal, or else as its copy in the mirror."""
        burst, fit = self._burst, self._fit
        active, frequencies = fit.layout.active, burst.frequencies()
        low, high = frequencies[active].min() - _EDGE, frequencies[active].max() + _EDGE
        beside = (-frequencies - low) % burst.bins_in_recording > high - low
        columns = np.vstack([self._images[:ORDERS] * ~beside, self._images[ORDERS:]])
        columns = columns.reshape(len(columns), -1)
        tone = self._tone.ravel()
        columns -= np.outer(columns @ tone.conj(), tone) / (self.dc_leverage or 1)
        observed = fit.errors.ravel() + fit.amounts[:ORDERS] @ columns[:ORDERS]
        equations = ImageEquations.of(columns, observed, noise)
        beside &= active
        if beside.sum() > 4:
            seen = (burst.mirror(len(fit.times)) * (fit.sent != 0))[:, beside].conj().ravel()
            copies = (burst.shapes(-1)[:, None] * fit.model.conj())[..., beside].reshape(ORDERS, -1)
            variance = _energy(_without(seen, copies[0])) / max(int(np.sum(seen != 0)) - 1, 1)
            equations += ImageEquations.of(copies, seen, max(variance, noise / 4))
        return equations

    def _without_sender(self, errors: Complex) -> Complex:
        fit = self._fit
        errors = _without(errors, self._images[-1], 100 * fit.noise)
        if not fit.layout.active[0] and len(errors) > 2:
            errors[:, 0] = _without(errors[:, 0], fit.gains * fit.known[:, 0])
        return errors

    def _take_stray(self) -> OffCentreImage | None:
        """An image times the signal is a tone, at twice the distance from the axis."""
        fit, size = self._fit, self._fit.layout.size
        if fit.whole.sum() < 3:
            return None
        windows, model = self._burst.windows(len(fit.times)), fit.model * fit.whole[:, None]
        errors = self._without_sender(self.with_images)
        # Steady pilots would make a tone of any spur too.
        changing = model * (fit.data | (np.arange(len(model)) < fit.layout.repeats)[:, None])
        products = windows.placed(windows.in_time(errors) * windows.in_time(changing))
        tones = np.abs(fft(products, next_fast_len(_OVERSAMPLING * len(products))))
        peak, least = int(tones.argmax()), (np.log(len(products)) + _RARE) * _energy(products)
        if tones[peak] ** 2 <= least:
            return None
        place = peak + parabola_peak(*tones.take(peak + np.arange(-1, 2), mode="wrap"))
        axis = ((place / len(tones) + 0.5) % 1 - 0.5) / 2 + windows.clock.cfo / size
        shape = fit.apart(windows.mirrored(model, -axis, 0))
        self.errors = min(self.errors, _without(errors, shape), key=_energy)
        power = abs(np.vdot(shape, errors) / _energy(shape)) ** 2
        return OffCentreImage(power, least / _energy(changing) ** 2, float(axis * size))


def _energy(values: Complex) -> float:
    return float(np.vdot(values, values).real)


def _without(values: Complex, shape: Complex, doubt: float = 1e-99) -> Complex:
    """Less their least-squares share of `shape`, which `doubt` shrinks where it is faint."""
    return values - shape * np.vdot(shape, values) / (_energy(shape) + doubt)

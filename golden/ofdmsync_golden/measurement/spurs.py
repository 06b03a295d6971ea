"""The I/Q images and carrier leakage in the residual of a burst's fit."""

from typing import NamedTuple

import numpy as np
from scipy.fft import fft, next_fast_len

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.floating.kernels.peak_search import parabola_peak
from ofdmsync_golden.measurement.burst_fit import BurstFit
from ofdmsync_golden.measurement.burst_record import BurstRecord
from ofdmsync_golden.measurement.iq_image import ORDERS, ImageEquations

_OVERSAMPLING = 4
_FALSE_ALARM_EXPONENT = 8
"""Noise passes for an off-centre image in one burst of e to this power."""
_EDGE = 2
"""Carriers by which a band's skirts reach beyond it."""


class OffCentreImage(NamedTuple):
    """An image about any frequency, as in a recording that was shifted after its mixer."""

    power: float
    floor: float
    axis: float
    """The frequency that it mirrors about, in carrier spacings from the tuned centre."""


class Spurs:
    """Separates the spurs of both radios from the noise. Arrays are [symbol, FFT bin]."""

    def __init__(self, burst: BurstRecord, fit: BurstFit) -> None:
        self._burst, self._fit = burst, fit
        # Noise in an image's shape would bias its level, so the rebuilt signal gives that shape.
        received = burst.image_basis()[:, None] * burst.conjugate_of(fit.without_spurs - fit.errors)
        sent = np.roll(fit.sent[:, ::-1], 1, axis=1).conj() * fit.channel
        transmitted = sent * (fit.gains * fit.complete)[:, None]
        self._images = fit.orthogonal_part(np.vstack([received, [transmitted]]))
        self._tone = fit.orthogonal_part(fit.spurs[-1])
        self.dc_sensitivity = _energy(self._tone)
        fitted_image = np.tensordot(fit.spur_gains[:-1], fit.spurs[:-1], 1)
        self.with_images = fit.errors + fit.orthogonal_part(fitted_image)
        """The fit's errors, had it left the receiver's image in."""
        self.errors = self._without_transmitter_spurs(fit.errors)
        """The fit's errors, less the transmitter's image and leak, and any off-centre image."""
        self.off_centre_image = self._fit_off_centre_image()

    def equations(self, noise: float) -> ImageEquations:
        """The images' equations, from the residual where an image overlaps the signal.

        Where it falls `beside` the signal, they come from the conjugate's spectra.
        """
        burst, fit = self._burst, self._fit
        active, frequencies = fit.grid.active, burst.frequencies()
        low, high = frequencies[active].min() - _EDGE, frequencies[active].max() + _EDGE
        beside = (-frequencies - low) % burst.bins_in_recording > high - low
        columns = np.vstack([self._images[:ORDERS] * ~beside, self._images[ORDERS:]])
        columns = columns.reshape(len(columns), -1)
        tone = self._tone.ravel()
        columns -= np.outer(columns @ tone.conj(), tone) / (self.dc_sensitivity or 1)
        observed = fit.errors.ravel() + fit.spur_gains[:ORDERS] @ columns[:ORDERS]
        equations = ImageEquations.of(columns, observed, noise)
        beside &= active
        if beside.sum() > 4:
            spectra = burst.conjugate_spectra(len(fit.times)) * (fit.sent != 0)
            observed = spectra[:, beside].conj().ravel()
            images = burst.image_basis(-1)[:, None] * fit.model.conj()
            columns = images[..., beside].reshape(ORDERS, -1)
            dof = max(int(np.sum(observed != 0)) - 1, 1)
            variance = _energy(_project_out(observed, columns[0])) / dof
            equations += ImageEquations.of(columns, observed, max(variance, noise / 4))
        return equations

    def _without_transmitter_spurs(self, errors: Complex) -> Complex:
        fit = self._fit
        errors = _project_out(errors, self._images[-1], 100 * fit.noise)
        if not fit.grid.active[0] and len(errors) > 2:
            errors[:, 0] = _project_out(errors[:, 0], fit.gains * fit.known[:, 0])
        return errors

    def _fit_off_centre_image(self) -> OffCentreImage | None:
        """An image times the signal is a tone, at twice the axis's frequency: an FFT finds it."""
        fit, size = self._fit, self._fit.grid.size
        if fit.complete.sum() < 3:
            return None
        windows, model = self._burst.windows(len(fit.times)), fit.model * fit.complete[:, None]
        errors = self._without_transmitter_spurs(self.with_images)
        # Steady pilots would make a tone of any spur too.
        varying = model * (fit.data | (np.arange(len(model)) < fit.grid.repeats)[:, None])
        products = windows.on_time_axis(windows.to_time(errors) * windows.to_time(varying))
        tones = np.abs(fft(products, next_fast_len(_OVERSAMPLING * len(products))))
        peak = int(tones.argmax())
        threshold = (np.log(len(products)) + _FALSE_ALARM_EXPONENT) * _energy(products)
        if tones[peak] ** 2 <= threshold:
            return None
        place = peak + parabola_peak(*tones.take(peak + np.arange(-1, 2), mode="wrap"))
        axis = ((place / len(tones) + 0.5) % 1 - 0.5) / 2 + windows.sync.cfo / size
        shape = fit.orthogonal_part(windows.conjugated(model, -axis, 0))
        self.errors = min(self.errors, _project_out(errors, shape), key=_energy)
        power = abs(np.vdot(shape, errors) / _energy(shape)) ** 2
        return OffCentreImage(power, threshold / _energy(varying) ** 2, float(axis * size))


def _energy(values: Complex) -> float:
    return float(np.vdot(values, values).real)


def _project_out(values: Complex, shape: Complex, regulariser: float = 1e-99) -> Complex:
    """`values` less their projection on `shape`, which `regulariser` shrinks if that is weak."""
    return values - shape * np.vdot(shape, values) / (_energy(shape) + regulariser)

"""Finds the bursts of a recording, and measures each one's offsets, SNR, EVM and impairments."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.floating.sync.acquire import acquire_bursts
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.measurement import iq_image, phase_jitter
from ofdmsync_golden.measurement.baseband import Baseband
from ofdmsync_golden.measurement.burst_fit import MAX_SFO, MIN_DOF, BurstFit, fit_line
from ofdmsync_golden.measurement.burst_record import BurstRecord
from ofdmsync_golden.measurement.decision_tracker import constellation_table
from ofdmsync_golden.measurement.known_symbol_channel import KnownSymbolSmoother
from ofdmsync_golden.measurement.spurs import OffCentreImage, Spurs
from ofdmsync_golden.measurement.symbol_grid import SymbolGrid

MAX_CFO = 16
"""How far from its centre a signal is looked for, in carrier spacings."""
_KEPT_POINTS = 1024


@dataclass(frozen=True)
class BurstMeasurement:
    """One burst. Samples count at the link's rate, and each `_error` is a standard error.

    `cfo` is in carrier spacings and `sfo` a ratio. Powers are linear, with full scale 1.
    """

    sample: int
    """The known symbol's first."""
    stop: int
    cfo: float
    cfo_error: float
    sfo: float | None
    sfo_error: float | None
    signal: float
    """The mean power of a sample."""
    noise: float
    """The noise's power, without DC, images and phase noise."""
    evm: float
    """The error's power over the signal's."""
    dc: complex
    """What remains after `Tuning.dc`."""
    dc_variance: float
    symbols: int
    """The number after the preamble that fit the link, of which `decided` were demodulated."""
    decided: int
    modulation: str | None
    """The commonest."""
    channel: Complex
    """[carrier]: the gain from a sent value to the FFT of the samples from `sample` on."""
    points: Complex
    """Some equalised carriers."""
    image: iq_image.ImageEquations
    off_centre_image: OffCentreImage | None
    jitter: phase_jitter.PhaseJitter | None
    phase_spectrum: Real


class Analyzer:
    """Measures the bursts of one link."""

    def __init__(self, link: Link) -> None:
        self._config = AcquireConfig(link=link, burst_samples=1, advance=0, first_path_db=10)
        with suppress(InputError):  # some preambles cannot tell an offset from a delay
            self._config = replace(self._config, max_cfo=MAX_CFO)
        self._grid = SymbolGrid(link)
        self._smoother = KnownSymbolSmoother(self._grid)

    def bursts(
        self, detector_input: Baseband, source: Baseband
    ) -> Iterator[tuple[BurstRecord, int]]:
        """Each burst, and the samples from its known symbol to the next burst.

        `detector_input` and `source` read the same recording, the first ahead of the second.
        """
        known_start = self._config.known.start
        detections = acquire_bursts(self._config, detector_input.chunks())
        found = ((each["sample"], each["cfo"]) for each in detections)
        end = (source.length + known_start, 0)
        for (sample, cfo), (following, _) in pairwise(chain(found, [end])):
            burst = BurstRecord(self._grid, self._smoother, source, sample, cfo)
            if burst.has_known_symbol:
                yield burst, following - known_start - sample

    def measure(self, bursts: Iterable[tuple[BurstRecord, int]]) -> Iterator[BurstMeasurement]:
        # A last symbol that is partly filled may be too faint to count in the extent.
        beyond = 1.25 * self._grid.link.symbol_length
        for burst, room in bursts:
            extent = burst.extent(room)
            yield _measure(burst, burst.fit(min(extent + beyond, room)), extent)


def _measure(burst: BurstRecord, fit: BurstFit, extent: int) -> BurstMeasurement:
    grid, link, sample = burst.grid, burst.grid.link, burst.first + burst.known_start
    sync, spurs = burst.refined_sync(fit), Spurs(burst, fit)
    jitter, within = _phase_noise(burst, fit, spurs.errors)
    is_measured = fit.dof[:, grid.active].sum() >= MIN_DOF
    noise = fit.variance(spurs.errors) if is_measured else burst.training.noise
    # The model has absorbed some of the noise.
    signal = max(fit.signal - noise * (1 - np.mean(fit.dof[fit.complete])), fit.signal / 2)
    has_jitter = jitter and jitter.variance > 1.5 * jitter.noise / np.sqrt(jitter.samples)
    sfo_error = float(np.sqrt(noise / (2 * fit.drift_sensitivity or 1e-99)))
    has_sfo = is_measured and sfo_error < MAX_SFO
    decided = fit.tracked.constellations[fit.data.any(axis=1)]
    names, _ = constellation_table(link.modulation)
    training = burst.training
    evm, points = _evm_and_points(fit, spurs.with_images, training.noise / training.signal)
    delay = np.exp(-2j * np.pi * grid.carriers * (sync.origin - burst.known_start) / grid.size)
    channel = np.where(fit.channel == 0, training.channel, fit.channel * fit.gains[0]) * delay
    return BurstMeasurement(
        sample=sample,
        stop=sample + max(extent, int(fit.times[-1]) + grid.size),
        cfo=sync.cfo,
        cfo_error=_cfo_error(fit, noise),
        sfo=sync.sfo if has_sfo else None,
        sfo_error=sfo_error if has_sfo else None,
        signal=float(signal),
        noise=min(noise, jitter.noise * fit.signal) if jitter and has_jitter else noise,
        evm=evm,
        dc=complex(burst.dc + fit.spur_gains[-1]),
        dc_variance=fit.noise / (spurs.dc_sensitivity or 1e-99),
        symbols=len(fit.times) - grid.repeats,
        decided=len(decided),
        modulation=names[np.bincount(decided).argmax()] if len(decided) else None,
        channel=(channel[list(link.carriers)] / grid.gain).astype(np.complex64),
        points=points[:: 1 + len(points) // _KEPT_POINTS].astype(np.complex64),
        image=training.equations + spurs.equations(noise),
        off_centre_image=spurs.off_centre_image,
        jitter=jitter,
        phase_spectrum=within + _slow_phase_noise(fit, jitter),
    )


def _phase_noise(
    burst: BurstRecord, fit: BurstFit, errors: Complex
) -> tuple[phase_jitter.PhaseJitter | None, Real]:
    """The jitter within symbols and its spectrum, unless the fit absorbs most errors."""
    complete = fit.complete
    powers = np.abs(fit.reference) ** 2
    shares = powers / np.where(powers.any(axis=0), powers.sum(axis=0), 1)
    absorbed = np.mean(shares[complete][:, fit.grid.active])
    if absorbed > 0.6:
        return None, phase_jitter.NO_SPECTRUM
    windows = burst.windows(len(complete))
    errors, model = windows.to_time(errors), windows.to_time(fit.model)
    return phase_jitter.within_symbols(errors[complete], model[complete], float(absorbed))


def _slow_phase_noise(fit: BurstFit, jitter: phase_jitter.PhaseJitter | None) -> Real:
    """The spectrum below the symbol rate, from the symbols' common phases."""
    link = fit.grid.link
    energies = np.sum(np.abs(fit.model[fit.grid.repeats :]) ** 2, axis=1)
    if len(energies) < 2 or not energies.all():
        return phase_jitter.NO_SPECTRUM
    data = slice(fit.grid.repeats, None)
    _, detrended = fit_line(fit.times[data], fit.phases[data], np.ones(len(energies)))
    period = link.fft_size + float(np.mean(link.prefixes))
    # Phase noise in a symbol disturbs its mean phase twice as much as other noise of its power.
    noise = fit.noise + (max(jitter.variance, 0) * fit.signal if jitter else 0)
    return phase_jitter.between_symbols(detrended, np.mean(noise / (2 * energies)), period)


def _cfo_error(fit: BurstFit, noise: float) -> float:
    """The standard error in spacings: from the noise, and from the phase's random walk."""
    size, energies = fit.grid.size, np.sum(np.abs(fit.model) ** 2, axis=1)
    if np.count_nonzero(energies) < 2:  # the offset is that of the repeated field
        return float(np.sqrt(noise / fit.signal * 2 / size) / np.pi)
    times = fit.times - np.average(fit.times, weights=energies)
    variance = noise / (2 * np.sum(energies * times**2))
    has_energy = energies > 0
    steps = np.diff(fit_line(fit.times, fit.phases, energies)[1][has_energy])
    step_power, noise_step_power = np.mean(steps**2), np.mean(noise / energies[has_energy])
    if step_power > noise_step_power * (1 + 3 / np.sqrt(len(steps))):
        variance += (step_power - noise_step_power) * len(steps) / np.ptp(fit.times) ** 2
    return float(np.sqrt(variance) * size / (2 * np.pi))


def _evm_and_points(
    fit: BurstFit, errors_with_images: Complex, default: float
) -> tuple[float, Complex]:
    """The EVM (a power ratio) of the data, or else of all known values; and equalised points."""
    response = fit.gains[:, None] * fit.channel
    used = (fit.data if fit.data.any() else fit.known) & (fit.sent != 0) & (response != 0)
    errors, sent = errors_with_images[used] / response[used], fit.sent[used]
    dof = np.mean(fit.dof[used])
    ratio = np.vdot(errors, errors).real / np.vdot(sent, sent).real
    evm = ratio / dof if dof > 0.01 else default
    undecided = fit.grid.data[: len(used)] & ~fit.known & (response != 0)
    return float(evm), np.append(sent + errors, fit.without_spurs[undecided] / response[undecided])

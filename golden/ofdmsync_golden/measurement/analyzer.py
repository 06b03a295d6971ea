"""The figures of each burst of a recording."""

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
from ofdmsync_golden.measurement.burst_fit import FEWEST_ERRORS, WIDEST_SFO, BurstFit, line
from ofdmsync_golden.measurement.burst_record import BurstRecord
from ofdmsync_golden.measurement.decision_tracker import alphabets
from ofdmsync_golden.measurement.known_symbol_channel import KnownSymbolSmoother
from ofdmsync_golden.measurement.spurs import OffCentreImage, Spurs
from ofdmsync_golden.measurement.symbol_grid import SymbolGrid

MAX_CFO = 16
"""How far from its centre a signal is looked for, in carrier spacings."""
_KEPT_POINTS = 1024


@dataclass(frozen=True)
class BurstMeasurement:
    """Samples count at the link's rate, and errors are standard errors."""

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
    """Without DC, images and phase noise."""
    evm: float
    """A ratio of powers."""
    dc: complex
    """Beyond what the tuning took off."""
    dc_variance: float
    symbols: int
    """Those after the preamble that belong to the link."""
    decided: int
    modulation: str | None
    """The commonest."""
    channel: Complex
    """On the link's carriers, from a sent value to what the FFT shows at `sample`."""
    points: Complex
    """Some equalised carriers."""
    image: iq_image.ImageEquations
    stray: OffCentreImage | None
    jitter: phase_jitter.PhaseJitter | None
    phase_spectrum: Real


class Analyzer:
    """Measures the bursts of one link."""

    def __init__(self, link: Link) -> None:
        self._config = AcquireConfig(link=link, burst_samples=1, advance=0, first_path_db=10)
        with suppress(InputError):  # some preambles cannot tell an offset from a delay
            self._config = replace(self._config, max_cfo=MAX_CFO)
        self._layout = SymbolGrid(link)
        self._smoother = KnownSymbolSmoother(self._layout)

    def bursts(self, scout: Baseband, source: Baseband) -> Iterator[tuple[BurstRecord, int]]:
        """Each burst, and the room that it has. `scout` and `source` read the same recording."""
        lead = self._config.known.start
        found = ((d["sample"], d["cfo"]) for d in acquire_bursts(self._config, scout.chunks()))
        for (sample, cfo), (following, _) in pairwise(chain(found, [(source.length + lead, 0)])):
            burst = BurstRecord(self._layout, self._smoother, source, sample, cfo)
            if burst.is_genuine:
                yield burst, following - lead - sample

    def measure(self, bursts: Iterable[tuple[BurstRecord, int]]) -> Iterator[BurstMeasurement]:
        # A last symbol that is partly filled may be too faint to count in the extent.
        beyond = 1.25 * self._layout.link.symbol_length
        for burst, room in bursts:
            extent = burst.extent(room)
            yield _read(burst, burst.fit(min(extent + beyond, room)), extent)


def _read(burst: BurstRecord, fit: BurstFit, extent: int) -> BurstMeasurement:
    layout, link, sample = burst.layout, burst.layout.link, burst.first + burst.lead
    clock, spurs = burst.refined(fit), Spurs(burst, fit)
    jitter, within = _phase_noise(burst, fit, spurs.errors)
    is_measured = fit.freedom[:, layout.active].sum() >= FEWEST_ERRORS
    noise = fit.variance(spurs.errors) if is_measured else burst.trained.noise
    # The model has taken up some of the noise.
    signal = max(fit.signal - noise * (1 - np.mean(fit.freedom[fit.whole])), fit.signal / 2)
    has_jitter = jitter and jitter.variance > 1.5 * jitter.noise / np.sqrt(jitter.samples)
    sfo_error = float(np.sqrt(noise / (2 * fit.drift_leverage or 1e-99)))
    has_sfo = is_measured and sfo_error < WIDEST_SFO
    decided = fit.followed.alphabets[fit.data.any(axis=1)]
    names, _ = alphabets(link.modulation)
    evm, points = _equalised(fit, spurs.with_images, burst.trained.noise / burst.trained.signal)
    delay = np.exp(-2j * np.pi * layout.carriers * (clock.origin - burst.lead) / layout.size)
    channel = np.where(fit.channel == 0, burst.trained.channel, fit.channel * fit.gains[0]) * delay
    return BurstMeasurement(
        sample=sample,
        stop=sample + max(extent, int(fit.times[-1]) + layout.size),
        cfo=clock.cfo,
        cfo_error=_cfo_error(fit, noise),
        sfo=clock.sfo if has_sfo else None,
        sfo_error=sfo_error if has_sfo else None,
        signal=float(signal),
        noise=min(noise, jitter.noise * fit.signal) if jitter and has_jitter else noise,
        evm=evm,
        dc=complex(burst.dc + fit.amounts[-1]),
        dc_variance=fit.noise / (spurs.dc_leverage or 1e-99),
        symbols=len(fit.times) - layout.repeats,
        decided=len(decided),
        modulation=names[np.bincount(decided).argmax()] if len(decided) else None,
        channel=(channel[list(link.carriers)] / layout.gain).astype(np.complex64),
        points=points[:: 1 + len(points) // _KEPT_POINTS].astype(np.complex64),
        image=burst.trained.equations + spurs.equations(noise),
        stray=spurs.stray,
        jitter=jitter,
        phase_spectrum=within + _slow_phase_noise(fit, jitter),
    )


def _phase_noise(
    burst: BurstRecord, fit: BurstFit, errors: Complex
) -> tuple[phase_jitter.PhaseJitter | None, Real]:
    whole = fit.whole
    powers = np.abs(fit.turned) ** 2
    shares = powers / np.where(powers.any(axis=0), powers.sum(axis=0), 1)
    taken = np.mean(shares[whole][:, fit.layout.active])
    if taken > 0.6:
        return None, np.zeros((5, phase_jitter.BANDS))
    windows = burst.windows(len(whole))
    errors, model = windows.in_time(errors), windows.in_time(fit.model)
    return phase_jitter.within_symbols(errors[whole], model[whole], float(taken))


def _slow_phase_noise(fit: BurstFit, jitter: phase_jitter.PhaseJitter | None) -> Real:
    link = fit.layout.link
    energies = np.sum(np.abs(fit.model[fit.layout.repeats :]) ** 2, axis=1)
    if len(energies) < 2 or not energies.all():
        return np.zeros((5, phase_jitter.BANDS))
    data = slice(fit.layout.repeats, None)
    _, left = line(fit.times[data], fit.phases[data], np.ones(len(energies)))
    period = link.fft_size + float(np.mean(link.prefixes))
    # Phase noise in a symbol disturbs its mean phase twice as much as other noise of its power.
    noise = fit.noise + (max(jitter.variance, 0) * fit.signal if jitter else 0)
    return phase_jitter.between_symbols(left, np.mean(noise / (2 * energies)), period)


def _cfo_error(fit: BurstFit, noise: float) -> float:
    """From the noise or, if that is more, from how the phase wanders about its line."""
    size, energies = fit.layout.size, np.sum(np.abs(fit.model) ** 2, axis=1)
    if np.count_nonzero(energies) < 2:  # the offset is that of the repeated field
        return float(np.sqrt(noise / fit.signal * 2 / size) / np.pi)
    times = fit.times - np.average(fit.times, weights=energies)
    variance = noise / (2 * np.sum(energies * times**2))
    seen = energies > 0
    steps = np.diff(line(fit.times, fit.phases, energies)[1][seen])
    stepped, by_noise = np.mean(steps**2), np.mean(noise / energies[seen])
    if stepped > by_noise * (1 + 3 / np.sqrt(len(steps))):
        variance += (stepped - by_noise) * len(steps) / np.ptp(fit.times) ** 2
    return float(np.sqrt(variance) * size / (2 * np.pi))


def _equalised(fit: BurstFit, spoilt: Complex, otherwise: float) -> tuple[float, Complex]:
    """The EVM of the data or else of all known values; and the points."""
    response = fit.gains[:, None] * fit.channel
    used = (fit.data if fit.data.any() else fit.known) & (fit.sent != 0) & (response != 0)
    errors, sent = spoilt[used] / response[used], fit.sent[used]
    freedom = np.mean(fit.freedom[used])
    ratio = np.vdot(errors, errors).real / np.vdot(sent, sent).real
    evm = ratio / freedom if freedom > 0.01 else otherwise
    undecided = fit.layout.data[: len(used)] & ~fit.known & (response != 0)
    return float(evm), np.append(sent + errors, fit.cleaned[undecided] / response[undecided])

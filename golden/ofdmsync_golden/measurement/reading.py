"""The figures of each burst of a recording."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.errors import InputError
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.measurement import image, phase
from ofdmsync_golden.measurement.baseband import Baseband
from ofdmsync_golden.measurement.burst import WIDEST_SFO, Burst
from ofdmsync_golden.measurement.decisions import alphabets
from ofdmsync_golden.measurement.fit import Fit, line
from ofdmsync_golden.measurement.symbols import Layout, Windows
from ofdmsync_golden.measurement.training import Smoother
from ofdmsync_golden.sync.acquisition import acquire_bursts

MAX_CFO = 16
"""How far from its centre a signal is looked for, in carrier spacings."""
_KEPT_POINTS = 1024


@dataclass(frozen=True)
class Reading:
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
    image: image.Equations
    jitter: phase.Jitter | None
    phase_spectrum: Real


class Instrument:
    """Measures the bursts of one link."""

    def __init__(self, link: Link) -> None:
        self._config = AcquireConfig(link=link, burst_samples=1, advance=0, first_path_db=10)
        with suppress(InputError):  # some preambles cannot tell an offset from a delay
            self._config = replace(self._config, max_cfo=MAX_CFO)
        self._layout = Layout(link)
        self._smoother = Smoother(self._layout)

    def bursts(self, scout: Baseband, source: Baseband) -> Iterator[tuple[Burst, int]]:
        """Each burst, and the room that it has. `scout` and `source` read the same recording."""
        lead = self._config.known.start
        found = ((d["sample"], d["cfo"]) for d in acquire_bursts(self._config, scout.chunks()))
        for (sample, cfo), (following, _) in pairwise(chain(found, [(source.length + lead, 0)])):
            burst = Burst(self._layout, self._smoother, source, sample, cfo)
            if burst.is_genuine:
                yield burst, following - lead - sample

    def readings(self, bursts: Iterable[tuple[Burst, int]]) -> Iterator[Reading]:
        for burst, room in bursts:
            extent = burst.extent(room)
            # A last symbol that is partly filled may be too faint to count in the extent.
            yield _read(
                burst, burst.fit(min(extent + 1.25 * burst.layout.link.symbol_length, room)), extent
            )


def _read(burst: Burst, fit: Fit, extent: int) -> Reading:
    layout, link, sample = burst.layout, burst.layout.link, burst.first + burst.lead
    clock, rows, noise = burst.refined(fit), len(fit.times), fit.noise
    spurs = np.concatenate([fit.spurs, [_sent_image(fit)]])
    # Noise in the image's shape would bias its level, so the rebuilt signal gives that shape.
    spurs[: image.ORDERS] = burst.shapes()[:, None] * burst.mirror_of(fit.cleaned - fit.errors)
    spurs = fit.apart(spurs)
    tone, images = spurs[image.ORDERS], np.delete(spurs, image.ORDERS, axis=0)
    errors = _without_sender(fit, images[-1])
    jitter, within = _phase_noise(burst, fit, errors)
    is_measured = fit.freedom[:, layout.active].sum() >= 8
    in_band = noise if is_measured else burst.trained.noise
    if jitter:
        in_band *= np.sum(np.abs(errors) ** 2) / (np.sum(np.abs(fit.errors) ** 2) or 1)
    sfo_error = float(np.sqrt(noise / (2 * fit.drift_leverage or 1e-99)))
    has_sfo = is_measured and sfo_error < WIDEST_SFO
    decided = fit.followed.alphabets[fit.data.any(axis=1)]
    evm, points = _equalised(fit, burst.trained.noise / burst.trained.signal)
    delay = np.exp(-2j * np.pi * layout.carriers * (clock.origin - burst.lead) / layout.size)
    channel = np.where(fit.channel == 0, burst.trained.channel, fit.channel * fit.gains[0]) * delay
    return Reading(
        sample=sample,
        stop=sample + max(extent, int(fit.times[-1]) + layout.size),
        cfo=clock.cfo,
        cfo_error=_cfo_error(fit, in_band),
        sfo=clock.sfo if has_sfo else None,
        sfo_error=sfo_error if has_sfo else None,
        signal=fit.signal,
        noise=min(in_band, jitter.noise * fit.signal) if jitter else in_band,
        evm=evm,
        dc=complex(burst.dc + fit.amounts[-1]),
        dc_variance=noise / (np.vdot(tone, tone).real or 1e-99),
        symbols=rows - layout.repeats,
        decided=len(decided),
        modulation=alphabets(link.modulation)[0][np.bincount(decided).argmax()]
        if len(decided)
        else None,
        channel=(channel[list(link.carriers)] / layout.gain).astype(np.complex64),
        points=points[:: 1 + len(points) // _KEPT_POINTS].astype(np.complex64),
        image=burst.trained.equations + _image(burst, fit, images, tone, in_band),
        jitter=jitter,
        phase_spectrum=within + _slow_phase_noise(fit, jitter),
    )


def _sent_image(fit: Fit) -> Complex:
    """The shape of the transmitter's image, in the whole symbols."""
    mirrored = np.roll(fit.sent[:, ::-1], 1, axis=1).conj()
    return mirrored * fit.channel * (fit.gains * fit.whole)[:, None]


def _without_sender(fit: Fit, sent_image: Complex) -> Complex:
    """The errors, less the transmitter's image and the carrier that it leaks."""
    energy = np.vdot(sent_image, sent_image).real + 100 * fit.noise
    errors = fit.errors - sent_image * np.vdot(sent_image, fit.errors) / energy
    if not fit.layout.active[0] and len(errors) > 2:
        gains = fit.gains * fit.known[:, 0]
        errors[:, 0] -= gains * np.vdot(gains, errors[:, 0]) / np.vdot(gains, gains)
    return errors


def _image(burst: Burst, fit: Fit, images: Complex, tone: Complex, noise: float) -> image.Equations:
    """An image is seen where it falls on the signal, or else as the signal's copy in the mirror."""
    active, frequencies = fit.layout.active, burst.frequencies()
    band = frequencies[active].min() - 2, frequencies[active].max() + 2
    beside = (-frequencies - band[0]) % burst.bins_in_recording > band[1] - band[0]
    columns, tone = (images * ~beside).reshape(len(images), -1), (tone * ~beside).ravel()
    columns -= np.outer(columns @ tone.conj(), tone) / (np.vdot(tone, tone).real or 1)
    columns[-1] += (images[-1] * beside).ravel()
    observed = fit.errors.ravel() + fit.amounts[: image.ORDERS] @ columns[: image.ORDERS]
    equations = image.Equations.of(columns, observed, noise)
    beside &= active
    if beside.sum() > 4:
        seen = (burst.mirror(len(fit.times)) * (fit.sent != 0))[:, beside].conj().ravel()
        copies = (burst.shapes(-1)[:, None] * fit.model.conj())[..., beside].reshape(
            image.ORDERS, -1
        )
        left = seen - copies[0] * np.vdot(copies[0], seen) / np.vdot(copies[0], copies[0])
        variance = np.vdot(left, left).real / max(np.count_nonzero(seen) - 1, 1)
        equations += image.Equations.of(copies, seen, max(variance, noise / 4))
    return equations


def _phase_noise(burst: Burst, fit: Fit, errors: Complex) -> tuple[phase.Jitter | None, Real]:
    whole = fit.whole
    powers = np.abs(fit.turned) ** 2
    shares = powers / np.where(powers.any(axis=0), powers.sum(axis=0), 1)
    taken = np.mean(shares[whole][:, fit.layout.active])
    if taken > 0.6:
        return None, np.zeros((5, phase.BANDS))
    errors, model = Windows(fit.layout, burst.clock, len(whole)).in_time(
        np.array([errors, fit.model])
    )
    return phase.within_symbols(errors[whole], model[whole], float(taken))


def _slow_phase_noise(fit: Fit, jitter: phase.Jitter | None) -> Real:
    link = fit.layout.link
    energies = np.sum(np.abs(fit.model[fit.layout.repeats :]) ** 2, axis=1)
    if len(energies) < 2 or not energies.all():
        return np.zeros((5, phase.BANDS))
    _, left = line(
        fit.times[-len(energies) :], fit.phases[-len(energies) :], np.ones(len(energies))
    )
    period = link.fft_size + float(np.mean(link.prefixes))
    # Phase noise in a symbol disturbs its mean phase twice as much as other noise of its power.
    noise = fit.noise + (max(jitter.variance, 0) * fit.signal if jitter else 0)
    return phase.between_symbols(left, np.mean(noise / (2 * energies)), period)


def _cfo_error(fit: Fit, noise: float) -> float:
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


def _equalised(fit: Fit, otherwise: float) -> tuple[float, Complex]:
    """The EVM with the images left in, of the data or else of all known values; and the points."""
    spoilt = fit.errors + fit.apart(np.tensordot(fit.amounts[:-1], fit.spurs[:-1], 1))
    response = fit.gains[:, None] * fit.channel
    used = (fit.data if fit.data.any() else fit.known) & (fit.sent != 0) & (response != 0)
    errors, sent = spoilt[used] / response[used], fit.sent[used]
    freedom = np.mean(fit.freedom[used])
    evm = (
        np.sum(np.abs(errors) ** 2) / np.sum(np.abs(sent) ** 2) / freedom
        if freedom > 0.01
        else otherwise
    )
    undecided = fit.layout.data[: len(used)] & ~fit.known & (response != 0)
    return float(evm), np.append(sent + errors, fit.cleaned[undecided] / response[undecided])

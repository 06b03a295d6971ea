"""The measurements of a recording's bursts, combined into one of each figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.measurement import phase_jitter
from ofdmsync_golden.measurement.analyzer import BurstMeasurement
from ofdmsync_golden.measurement.iq_image import PowerRatio

_SAME_AXIS = 0.05
_MIN_JITTER = np.radians(0.01) ** 2


@dataclass(frozen=True)
class RecordingSummary:
    """Units are those of a `BurstMeasurement`. A floor is two standard errors."""

    cfo: float
    cfo_floor: float
    sfo: tuple[float, float] | None
    """With its floor."""
    signal: float
    snr: float
    evm: float
    dc: complex
    dc_floor: float
    """A power."""
    image: PowerRatio
    image_axis: float | None
    """The frequency about which it mirrors, if that is not the radio's centre; as `cfo`."""
    transmitter_image: PowerRatio
    jitter: PowerRatio | None
    """In rad²."""
    phase_spectrum: tuple[Real, Real, Real]


def summarise(bursts: Sequence[BurstMeasurement]) -> RecordingSummary:
    """Offset, level, SNR and EVM are medians. The others are means, weighted by precision."""
    rows = np.fromiter(map(_scalars, bursts), (float, 13), len(bursts))
    cfo, cfo_error, sfo, sfo_error, signal, noise, evm, dc_i, dc_q, dc_variance = rows.T[:10]
    jitter, other_noise, samples = rows.T[10:]
    # Only a markedly noisy burst counts for less: weights that follow chance would bias the mean.
    typical = np.nanmedian(other_noise) if np.isfinite(jitter).any() else np.nan
    weights = np.nan_to_num(np.minimum(3 * typical / other_noise, 1) ** 2, nan=1)
    spectra = (weight * burst.phase_spectrum for weight, burst in zip(weights, bursts, strict=True))
    mean_jitter = _mean(jitter, other_noise / np.sqrt(samples), weights * samples)
    dc_weights = 1 / dc_variance
    equations = reduce(add, (burst.image for burst in bursts))
    image, axis = _dominant_image(equations.receiver(), bursts)
    scatter = 1.48 * np.median(np.abs(cfo - np.median(cfo)))  # a robust standard deviation
    return RecordingSummary(
        cfo=float(np.median(cfo)),
        cfo_floor=float(2.5 * max(np.median(cfo_error), scatter) / np.sqrt(len(cfo))),
        sfo=_mean(sfo, sfo_error, sfo_error**-2),
        signal=float(np.median(signal)),
        snr=float(np.median(signal / noise)),
        evm=float(np.median(evm)),
        dc=complex(np.average(dc_i + 1j * dc_q, weights=dc_weights)),
        dc_floor=float(3 / dc_weights.sum()),
        image=image,
        image_axis=axis,
        transmitter_image=equations.transmitter(),
        jitter=mean_jitter and PowerRatio(max(mean_jitter[0], 0), max(mean_jitter[1], _MIN_JITTER)),
        phase_spectrum=phase_jitter.spectrum(reduce(add, spectra)),
    )


def _dominant_image(
    central: PowerRatio, bursts: Sequence[BurstMeasurement]
) -> tuple[PowerRatio, float | None]:
    """The image about the radio's centre, unless most bursts have a stronger one elsewhere."""
    images = np.fromiter(filter(None, (burst.off_centre_image for burst in bursts)), (float, 3))
    if len(images):
        power, floor, axis = np.quantile(images, 0.5, axis=0, method="nearest").tolist()
        agreeing = np.count_nonzero(np.abs(images[:, 2] - axis) < _SAME_AXIS)
        if agreeing > len(bursts) / 3 and power > 3 * central.value:
            return PowerRatio(power, floor), axis
    return central, None


def _scalars(burst: BurstMeasurement) -> Real:
    jitter = vars(burst.jitter).values() if burst.jitter else [None] * 3
    offsets = (burst.cfo, burst.cfo_error, burst.sfo, burst.sfo_error)
    dc = (burst.dc.real, burst.dc.imag, burst.dc_variance)
    return np.array([*offsets, burst.signal, burst.noise, burst.evm, *dc, *jitter], float)


def _mean(values: Real, errors: Real, weights: Real) -> tuple[float, float] | None:
    """The weighted mean of the values that exist, and two of its standard errors."""
    exists = np.isfinite(values)
    if not exists.any():
        return None
    shares = weights[exists] / weights[exists].sum()
    return float(shares @ values[exists]), float(2 * np.linalg.norm(shares * errors[exists]))

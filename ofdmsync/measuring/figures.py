"""The analyzer's measurements in a user's units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ofdmsync.measuring.tuner import Tuner
from ofdmsync_golden.measurement.analyzer import BurstMeasurement
from ofdmsync_golden.measurement.summary import RecordingSummary, summarise
from ofdmsync_golden.measurement.survey import LEAST_CLIPPED

_OWN_NOISE = 1e-8
"""What resampling and the fit add to a signal, at most."""

_LABELS = {
    "cfo_hz": ("Carrier offset", "{:.1f} Hz"),
    "cfo_ppm": ("Carrier offset, relative", "{:.3f} ppm"),
    "sfo_ppm": ("Sampling offset", "{:.2f} ppm"),
    "level_dbfs": ("Level", "{:.1f} dBFS"),
    "snr_db": ("SNR", "{:.1f} dB"),
    "evm_db": ("EVM", "{:.1f} dB"),
    "dc_db": ("DC", "{:.1f} dB"),
    "clipping": ("Clipped values", "{:.4%}"),
    "image_db": ("Receiver's image", "{:.1f} dB"),
    "transmitter_image_db": ("Transmitter's image", "{:.1f} dB"),
    "phase_noise_deg": ("Phase noise in a symbol", "{:.2f} deg rms"),
}


@dataclass(frozen=True)
class BurstFigures:
    sample: int
    """The known symbol's first, in the file."""
    start: int
    end: int
    symbols: int
    """Those after the preamble that belong to the link."""
    decided: int
    modulation: str | None
    cfo: float
    cfo_hz: float
    sfo_ppm: float | None
    level_dbfs: float
    snr_db: float
    evm_db: float


@dataclass(frozen=True)
class PhaseNoiseBand:
    offset_hz: float
    dbc_hz: float | None
    """None where noise has made the estimate negative."""
    floor_dbc_hz: float


@dataclass(frozen=True, kw_only=True)
class RadioFigures:
    """Of a whole recording. A figure that could not be measured is None."""

    cfo: float | None = None
    cfo_hz: float | None = None
    cfo_ppm: float | None = None
    sfo_ppm: float | None = None
    level_dbfs: float
    snr_db: float | None = None
    evm_db: float | None = None
    dc_db: float | None = None
    dc_dbfs: float
    clipping: float
    image_db: float | None = None
    image_centre_hz: float | None = None
    """What the image mirrors about, from the recording's centre: zero, unless that was moved."""
    transmitter_image_db: float | None = None
    phase_noise_deg: float | None = None
    floors: dict[str, float] = field(default_factory=dict)
    """The measuring floor of each figure above that has one, under the same key."""
    phase_noise_spectrum: list[PhaseNoiseBand] = field(default_factory=list)


def decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, 1e-30)))


def dbfs(tuner: Tuner, power: float) -> float:
    """Before any gain that the reader gave a weak recording."""
    return decibels(power / max(tuner.capture.gain, 1) ** 2)


def clipping(tuner: Tuner) -> float:
    return tuner.survey.clipped / (2 * tuner.capture.length)


def burst_figures(tuner: Tuner, reading: BurstMeasurement) -> BurstFigures:
    known, cfo_hz = tuner.link.known_symbol, tuner.cfo_hz(reading.cfo)
    assert known
    return BurstFigures(
        sample=tuner.in_file(reading.sample),
        start=tuner.in_file(reading.sample - known.start),
        end=tuner.in_file(reading.stop),
        symbols=reading.symbols,
        decided=reading.decided,
        modulation=reading.modulation,
        cfo=cfo_hz / tuner.link.spacing,
        cfo_hz=cfo_hz,
        sfo_ppm=None if reading.sfo is None else 1e6 * reading.sfo,
        level_dbfs=dbfs(tuner, reading.signal),
        snr_db=decibels(reading.signal / reading.noise),
        evm_db=decibels(reading.evm),
    )


def radio_figures(tuner: Tuner, readings: Sequence[BurstMeasurement]) -> RadioFigures:
    survey, length = tuner.survey, tuner.capture.length
    if not readings:
        level, dc = dbfs(tuner, survey.power), dbfs(tuner, abs(survey.dc) ** 2)
        return RadioFigures(level_dbfs=level, dc_dbfs=dc, clipping=clipping(tuner))
    found, spacing = summarise(readings), tuner.link.spacing
    dc_power = abs(survey.dc + found.dc) ** 2
    # Outside the link's band, DC is only the recording's mean.
    dc_floor = min(found.dc_floor, 3 * survey.power * tuner.step / length)
    quietest = max(survey.step**2 / 6 / max(tuner.step, 1) / found.signal, _OWN_NOISE)
    filled = len(tuner.link.carriers) / tuner.link.fft_size
    pairs = {
        "cfo": (tuner.cfo_hz(found.cfo) / spacing, found.cfo_floor),
        "cfo_hz": (tuner.cfo_hz(found.cfo), found.cfo_floor * spacing),
        "snr_db": (decibels(found.snr), -decibels(quietest)),
        "evm_db": (decibels(found.evm), decibels(quietest * filled)),
        "dc_db": (decibels(dc_power / found.signal), decibels(dc_floor / found.signal)),
        "clipping": (clipping(tuner), LEAST_CLIPPED / (2 * length)),
        "image_db": tuple(map(decibels, found.image)),
        "transmitter_image_db": tuple(map(decibels, found.transmitter_image)),
    }
    if frequency := tuner.carrier_frequency:
        pairs["cfo_ppm"] = tuple(1e6 * hz / frequency for hz in pairs["cfo_hz"])
    if found.sfo:
        pairs["sfo_ppm"] = tuple(1e6 * ratio for ratio in found.sfo)
    if found.jitter:
        pairs["phase_noise_deg"] = tuple(np.degrees(np.sqrt(found.jitter)).tolist())
    return RadioFigures(
        level_dbfs=dbfs(tuner, found.signal),
        dc_dbfs=dbfs(tuner, dc_power),
        image_centre_hz=0.0
        if found.image_axis is None
        else tuner.centre + found.image_axis * spacing,
        floors={key: float(floor) for key, (_, floor) in pairs.items()},
        phase_noise_spectrum=list(_bands(found, tuner.link.sample_rate)),
        **{key: float(value) for key, (value, _) in pairs.items()},
    )


def described(figures: RadioFigures) -> Iterator[dict[str, str]]:
    """A row of text for each figure that was measured."""
    for key, (label, form) in _LABELS.items():
        value, floor = getattr(figures, key), figures.floors.get(key)
        if value is None:
            continue
        row = {"figure": label, "value": form.format(value), "floor": "", "note": ""}
        if floor is not None:
            size = abs(value) if key.endswith(("_hz", "_ppm")) else value
            is_hidden = size >= floor - 1 if key == "snr_db" else size < floor + (key == "evm_db")
            row |= {"floor": form.format(floor), "note": "at the floor" if is_hidden else ""}
        yield row


def _bands(found: RecordingSummary, rate: float) -> Iterator[PhaseNoiseBand]:
    for frequency, density, floor in zip(*found.phase_spectrum, strict=True):
        level = decibels(density / rate) if density > 0 else None
        yield PhaseNoiseBand(float(frequency * rate), level, decibels(floor / rate))

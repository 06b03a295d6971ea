"""Measurements of bursts, converted to Hz, ppm and dB, each with its measuring floor."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.results import SpooledList
from ofdmsync_golden.measurement.analyzer import BurstMeasurement
from ofdmsync_golden.measurement.summary import RecordingSummary, summarise
from ofdmsync_golden.measurement.survey import LEAST_CLIPPED

_OWN_NOISE = 1e-8  # the most that resampling and the fit add, relative to the signal's power
_MIN_DECIDED_SHARE = 0.8
_MAX_CLIPPED_SHARE = 1e-4

Pairs = dict[str, tuple[Any, ...]]
"""(value, floor) under a key of `RadioFigures`. Either may be None."""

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
    """The first sample of the known symbol. Positions count the file's samples."""
    start: int
    end: int
    symbols: int
    """Data symbols after the preamble, of which `decided` were clean enough to demodulate."""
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
    """The figures of a whole recording; None where one could not be measured."""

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


class Measurement:
    """Every burst on one antenna, and the figures of the radio that follow from them."""

    def __init__(self, ddc: Downconverter) -> None:
        self.ddc = ddc
        self.readings = SpooledList(ddc.analyzer.measure(ddc.bursts("measuring")))
        self.bursts = SpooledList(_burst_figures(ddc, reading) for reading in self.readings)
        self.figures = radio_figures(ddc, self.readings)
        self.warnings = tuple(self._warnings())

    def _warnings(self) -> Iterator[str]:
        symbols = sum(burst.symbols for burst in self.bursts)
        decided = sum(burst.decided for burst in self.bursts)
        if decided < _MIN_DECIDED_SHARE * symbols:
            yield (
                f"only {decided} of {symbols} data symbols were clean enough to decide: the "
                "figures rest on those, the preambles and the pilots, and phase noise may read low"
            )
        if axis := self.figures.image_centre_hz:
            yield f"the image mirrors about {axis:.0f} Hz, so the recording was shifted later"
        yield from clipping_warnings(self.ddc)


def clipping_warnings(ddc: Downconverter) -> Iterator[str]:
    is_reported = any("clipped" in text for text in ddc.warnings)
    if clipping(ddc) > _MAX_CLIPPED_SHARE and not is_reported:
        yield f"{clipping(ddc):.2%} of the values are clipped: lower the radio's gain"


def decibels(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, 1e-30)))


def dbfs(ddc: Downconverter, power: float) -> float:
    """A power in dBFS of the file, before any gain that the reader gave a weak recording."""
    return decibels(power / max(ddc.capture.gain, 1) ** 2)


def clipping(ddc: Downconverter) -> float:
    return ddc.survey.clipped / (2 * ddc.capture.length)


def _burst_figures(ddc: Downconverter, reading: BurstMeasurement) -> BurstFigures:
    known, cfo_hz = ddc.link.known_symbol, ddc.cfo_hz(reading.cfo)
    assert known
    return BurstFigures(
        sample=ddc.file_index(reading.sample),
        start=ddc.file_index(reading.sample - known.start),
        end=ddc.file_index(reading.stop),
        symbols=reading.symbols,
        decided=reading.decided,
        modulation=reading.modulation,
        cfo=cfo_hz / ddc.link.spacing,
        cfo_hz=cfo_hz,
        sfo_ppm=None if reading.sfo is None else 1e6 * reading.sfo,
        level_dbfs=dbfs(ddc, reading.signal),
        snr_db=decibels(reading.signal / reading.noise),
        evm_db=decibels(reading.evm),
    )


def radio_figures(ddc: Downconverter, readings: Sequence[BurstMeasurement]) -> RadioFigures:
    survey = ddc.survey
    if not readings:
        level, dc = dbfs(ddc, survey.power), dbfs(ddc, abs(survey.dc) ** 2)
        return RadioFigures(level_dbfs=level, dc_dbfs=dc, clipping=clipping(ddc))
    found, spacing = summarise(readings), ddc.link.spacing
    dc_power = abs(survey.dc + found.dc) ** 2
    pairs = level_pairs(ddc, found.signal, dc_power, found.dc_floor)
    pairs |= cfo_pairs(ddc, found.cfo, found.cfo_floor)
    pairs |= noise_pairs(ddc, found.signal, decibels(found.snr), decibels(found.evm))
    pairs["image_db"] = tuple(map(decibels, found.image))
    pairs["transmitter_image_db"] = tuple(map(decibels, found.transmitter_image))
    if found.sfo:
        pairs["sfo_ppm"] = tuple(1e6 * ratio for ratio in found.sfo)
    if found.jitter:
        pairs["phase_noise_deg"] = tuple(np.degrees(np.sqrt(found.jitter)).tolist())
    if ddc.link.spatial:  # the two transmitters' images are not told from their channels
        del pairs["transmitter_image_db"]
    axis = found.image_axis
    return figures_of(
        pairs,
        image_centre_hz=0.0 if axis is None else ddc.centre + axis * spacing,
        phase_noise_spectrum=list(_bands(found, ddc.link.sample_rate)),
    )


def level_pairs(ddc: Downconverter, signal: float, dc: float, dc_floor: float = np.inf) -> Pairs:
    """From the powers of the signal and of DC."""
    length = ddc.capture.length
    # Outside the link's band, DC is only the recording's mean.
    dc_floor = min(dc_floor, 3 * ddc.survey.power * ddc.step / length)
    return {
        "level_dbfs": (dbfs(ddc, signal), None),
        "dc_dbfs": (dbfs(ddc, dc), None),
        "dc_db": (decibels(dc / signal), decibels(dc_floor / signal)),
        "clipping": (clipping(ddc), LEAST_CLIPPED / (2 * length)),
    }


def cfo_pairs(ddc: Downconverter, cfo: float, floor: float | None) -> Pairs:
    """From an offset in spacings from the downconverter's centre."""
    spacing, hz = ddc.link.spacing, ddc.cfo_hz(cfo)
    pairs: Pairs = {"cfo": (hz / spacing, floor), "cfo_hz": (hz, floor and floor * spacing)}
    if frequency := ddc.carrier_frequency:
        pairs["cfo_ppm"] = tuple(x and 1e6 * x / frequency for x in pairs["cfo_hz"])
    return pairs


def noise_pairs(
    ddc: Downconverter, signal: float, snr_db: float | None, evm_db: float | None
) -> Pairs:
    quantisation = ddc.survey.step**2 / 6 / max(ddc.step, 1)  # of I and Q, in the link's band
    quietest = max(quantisation / signal, _OWN_NOISE)
    filled = len(ddc.link.carriers) / ddc.link.fft_size
    return {
        "snr_db": (snr_db, -decibels(quietest)),
        "evm_db": (evm_db, decibels(quietest * filled)),
    }


def figures_of(pairs: Pairs, **others: Any) -> RadioFigures:
    measured = {key: pair for key, pair in pairs.items() if pair[0] is not None}
    values: dict[str, Any] = {key: float(value) for key, (value, _) in measured.items()}
    floors = {key: float(floor) for key, (_, floor) in measured.items() if floor is not None}
    return RadioFigures(floors=floors, **values | others)


def figure_rows(figures: RadioFigures) -> Iterator[dict[str, str]]:
    """A row of text for each figure that was measured."""
    for key, (label, form) in _LABELS.items():
        value, floor = getattr(figures, key), figures.floors.get(key)
        if value is None:
            continue
        row = {"figure": label, "value": form.format(value), "floor": "", "note": ""}
        if floor is not None:
            size = abs(value) if key.endswith(("_hz", "_ppm")) else value
            # SNR and EVM count as at their floor within 1 dB of it.
            at_floor = size >= floor - 1 if key == "snr_db" else size < floor + (key == "evm_db")
            row |= {"floor": form.format(floor), "note": "at the floor" if at_floor else ""}
        yield row


def antenna_rows(antennas: Sequence[RadioFigures]) -> Iterator[dict[str, str]]:
    """As `figure_rows`, with a column for each antenna."""
    columns = [{row["figure"]: row for row in figure_rows(each)} for each in antennas]
    for label, _ in _LABELS.values():
        if any(label in column for column in columns):
            cells = (_with_note(column.get(label)) for column in columns)
            yield {"figure": label} | {f"antenna {n}": text for n, text in enumerate(cells)}


def _with_note(row: dict[str, str] | None) -> str:
    return "-" if row is None else row["value"] + (f" ({row['note']})" if row["note"] else "")


def _bands(found: RecordingSummary, rate: float) -> Iterator[PhaseNoiseBand]:
    for frequency, density, floor in zip(*found.phase_spectrum, strict=True):
        level = decibels(density / rate) if density > 0 else None
        yield PhaseNoiseBand(float(frequency * rate), level, decibels(floor / rate))

"""What `analyze` measures of a continuous signal, converted to Hz, ppm and dB."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ofdmsync import progress
from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.measuring.figures import (
    RadioFigures,
    cfo_pairs,
    clipping_warnings,
    dbfs,
    decibels,
    figures_of,
    level_pairs,
    noise_pairs,
    radio_figures,
)
from ofdmsync.results import SpooledList
from ofdmsync_golden.measurement.baseband import Baseband, Tuning
from ofdmsync_golden.measurement.iq_image import ORDERS
from ofdmsync_golden.measurement.stream_clock import fit_offsets, uncertainties
from ofdmsync_golden.measurement.stream_evm import Evm, EvmMeter
from ofdmsync_golden.measurement.stream_meter import IntervalReading, measure_stream

_BANDS = 12
_DECIDABLE = 0.5
"""The `misfit` up to which wrong decisions lower the EVM by under 1 dB."""
_LOCKED_SHARE = 0.8


@dataclass(frozen=True, kw_only=True)
class IntervalFigures:
    start: int
    """Positions count the file's samples."""
    end: int
    symbols: int
    cfo_hz: float | None = None
    sfo_ppm: float | None = None
    level_dbfs: float | None = None
    snr_db: float | None = None
    evm_db: float | None = None
    pilot_evm_db: float | None = None
    gains_db: list[float]
    """The first antenna's channel, in each of the `bands`."""


@dataclass(frozen=True)
class ChannelBand:
    frequency_hz: float
    """Of its middle, from the signal's centre."""
    median_db: float
    low_db: float
    """A tenth of the intervals lie below this, and a tenth above `high_db`."""
    high_db: float


class StreamMeasurement:
    """Every interval in lock, and the figures of the radio that follow from them."""

    def __init__(self, ddc: Downconverter, data: EvmMeter | None) -> None:
        """Without a meter of the `data`, no signal is sought."""
        self.ddc, self._data, link = ddc, data or EvmMeter(ddc.link, ()), ddc.link
        self.readings = SpooledList(_readings(ddc, data) if data else ())
        self._stretches = [each.stretch for each in self.readings]
        self.locks = self._stretches[-1].lock if self._stretches else 0
        equations = [each.pilots.image for each in self.readings if each.pilots]
        self._image = reduce(add, equations) if equations else None
        self._terms = self._image.receiver_terms() if self._image else np.zeros(ORDERS, complex)
        sums = sum((each.evm_sums for each in self.readings), self._data.no_sums())
        self.evm = self._data.evm(sums) if self._data.misfit(sums) < _DECIDABLE else Evm()
        """That of the data, if it could be decided."""
        self._columns = np.array_split(
            np.arange(len(link.carriers)), min(_BANDS, len(link.carriers))
        )
        # Were every data carrier in use, a gain of 1 would give this power.
        frame = link.pilot_grid(link.pilot_period)
        self._load = np.mean(abs(frame) ** 2 + link.data_mask(link.pilot_period))
        self.intervals = SpooledList(map(self._interval, self.readings))
        self.symbols = sum(each.symbols for each in self.intervals)
        self.figures = self._figures() if self.intervals else radio_figures(ddc, ())

    def median(self, key: str) -> float | None:
        """Over the intervals that have this figure."""
        values = [value for each in self.intervals if (value := getattr(each, key)) is not None]
        return float(np.median(values)) if values else None

    def bands(self) -> list[ChannelBand]:
        if not self.intervals:
            return []
        link, gains = self.ddc.link, np.array([each.gains_db for each in self.intervals])
        middles = [np.take(link.carriers, each).mean() * link.spacing for each in self._columns]
        rows = np.column_stack([middles, *np.quantile(gains, [0.5, 0.1, 0.9], axis=0)])
        return [ChannelBand(*row) for row in rows.tolist()]

    def warnings(self) -> Iterator[str]:
        if not self.intervals:
            return
        ddc = self.ddc
        recorded = ddc.capture.length / ddc.step / ddc.link.symbol_length
        locked = sum(each.end - each.start for each in self.intervals) / ddc.capture.length
        if self.locks > 1 or (locked < _LOCKED_SHARE and recorded - self.symbols > 100):
            yield (
                f"the receiver locked {self.locks} time(s), for {locked:.0%} of the recording: "
                "the signal fades or pauses, or samples were dropped"
            )
        if len(self._data.no_sums()) and not self.evm.modulation:
            yield "the data is too poor to decide, or of no known modulation: EVM is the pilots'"
        if self.figures.snr_db is None:
            yield "the pilots show no SNR, which takes three evenly spaced on a carrier"
        yield from clipping_warnings(ddc)

    def _interval(self, reading: IntervalReading) -> IntervalFigures:
        ddc, powers = self.ddc, abs(reading.channels[0]) ** 2
        found: dict[str, Any] = {}
        if offsets := fit_offsets([reading.stretch], ddc.link.fft_size):
            found |= {"cfo_hz": ddc.cfo_hz(offsets.cfo), "sfo_ppm": offsets.sfo}
        if (pilots := reading.pilots) and pilots.gain > 0:
            signal = pilots.gain * self._load
            found["level_dbfs"] = dbfs(ddc, signal)
            found["snr_db"] = decibels(signal / pilots.noise(self._terms))
            found["evm_db"] = found["pilot_evm_db"] = decibels(pilots.error / pilots.gain)
        if self.evm.modulation:
            found["evm_db"] = self._data.evm(reading.evm_sums).evm_db
        return IntervalFigures(
            start=ddc.file_index(reading.start),
            end=ddc.file_index(reading.stop),
            symbols=reading.symbols,
            gains_db=[dbfs(ddc, float(powers[each].mean())) for each in self._columns],
            **found,
        )

    def _figures(self) -> RadioFigures:
        ddc, size, level = self.ddc, self.ddc.link.fft_size, self.median("level_dbfs")
        signal = ddc.survey.power if level is None else 10 ** ((level - dbfs(ddc, 1)) / 10)
        pairs = level_pairs(ddc, signal, abs(ddc.survey.dc) ** 2)
        pairs |= noise_pairs(ddc, signal, self.median("snr_db"), self.median("evm_db"))
        if offsets := fit_offsets(self._stretches, size):
            cfo_floor, sfo_floor = uncertainties(self._stretches, size) or (None, None)
            pairs |= cfo_pairs(ddc, offsets.cfo, cfo_floor) | {"sfo_ppm": (offsets.sfo, sfo_floor)}
        if self._image:
            pairs["image_db"] = tuple(map(decibels, self._image.receiver()))
        return figures_of(pairs)


def _readings(ddc: Downconverter, data: EvmMeter) -> Iterator[IntervalReading]:
    capture = ddc.capture
    chunks = ddc.baseband(progress.track(capture.chunks(), "measuring", capture.length))
    tuning = Tuning(ddc.step, ddc.centre / ddc.link.sample_rate, ddc.survey.dc.conjugate())
    conjugates = Baseband(map(np.conj, capture.chunks()), 0, tuning).chunks()
    return measure_stream(ddc.link, chunks, conjugates, data)

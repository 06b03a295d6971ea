"""Lock, offsets and EVM of a stream of symbols: for each interval, and over all."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ofdmsync.measuring.downconverter import Downconverter
from ofdmsync.recording_results import Reception
from ofdmsync.results import Table
from ofdmsync_golden.arrays import Real
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.measurement.stream_evm import EvmMeter

_INTERVAL_SECONDS = 0.25
_LEAST_INTERVAL_SYMBOLS = 100
_LATENCY_SYMBOLS = 16
"""With a period of the pilots, more than a receiver holds back when the recording ends."""


@dataclass(frozen=True, kw_only=True)
class Interval:
    """Symbols that came one after another, for a quarter of a second or until lock was lost."""

    table: ClassVar[Table] = Table("intervals")

    start: int
    end: int
    symbols: int
    cfo_hz: float
    """This and `sfo_ppm` are medians of what the receiver tracked."""
    sfo_ppm: float
    evm_db: float | None
    weighted_evm_db: float | None
    modulation: str | None


@dataclass(frozen=True, kw_only=True)
class StreamReception(Reception):
    table: ClassVar[Table] = Interval.table

    link: str
    intervals: Sequence[Interval] = ()
    lock_sample: int | None = None
    """Where the first symbol that was received starts."""
    symbols: int = 0
    locks_lost: int = 0
    cfo_hz: float | None = None
    sfo_ppm: float | None = None
    modulation: str | None = None
    """What the EVM is measured against."""
    evm_db: float | None = None
    weighted_evm_db: float | None = None


class Follower:
    """Cuts symbols into intervals, and keeps their totals. It holds no symbol."""

    def __init__(self, ddc: Downconverter, meter: EvmMeter) -> None:
        self._ddc, self._meter, link = ddc, meter, ddc.link
        symbol_rate = link.sample_rate / link.symbol_length
        self._most = max(round(_INTERVAL_SECONDS * symbol_rate), _LEAST_INTERVAL_SYMBOLS)
        self._offsets: list[tuple[float, float]] = []
        self._start = self._end = self._locks = self._symbols = self._doubtful_symbols = 0
        self._lock_sample: int | None = None
        self._sums: Real = meter.no_sums()
        self._total_sums, self._total_offsets = meter.no_sums(), np.zeros(2)

    def intervals(self, symbols: Iterable[StreamSymbol]) -> Iterator[Interval]:
        for symbol in symbols:
            if self._offsets and not symbol.follows:
                yield self._close()
            self._add(symbol)
            if len(self._offsets) == self._most:
                yield self._close()
        if self._offsets:
            yield self._close()

    @property
    def is_doubtful(self) -> bool:
        """Whether no interval has data that resembles a constellation."""
        return self._doubtful_symbols == self._symbols

    def warnings(self) -> Iterator[str]:
        if self._doubtful_symbols:
            yield (
                f"in intervals with {self._doubtful_symbols} of the {self._symbols} symbols, the "
                "carriers resemble no constellation, and the EVM is worse than it reads: the "
                "signal is very poor or of another modulation, or the lock is false"
            )

    def totals(self) -> dict[str, Any]:
        """The figures of a `StreamReception`, after the final interval."""
        if not self._symbols:
            return {}
        ddc = self._ddc
        tail = (ddc.capture.start + ddc.capture.length - self._end) / ddc.step
        ends_unlocked = tail / ddc.link.symbol_length > _LATENCY_SYMBOLS + ddc.link.pilot_period
        return self._figures(self._total_offsets / self._symbols, self._total_sums) | {
            "lock_sample": self._lock_sample,
            "symbols": self._symbols,
            "locks_lost": self._locks - 1 + ends_unlocked,
        }

    def _add(self, symbol: StreamSymbol) -> None:
        ddc, link = self._ddc, self._ddc.link
        if not self._offsets:
            prefix = link.prefixes[symbol.place % len(link.prefixes)]
            self._start = ddc.file_index(symbol.sample - prefix)
        if self._lock_sample is None:
            self._lock_sample = self._start
        self._end = ddc.file_index(symbol.sample + link.fft_size)
        self._locks += not symbol.follows
        self._offsets.append((symbol.cfo, symbol.sfo))
        self._sums += self._meter.sums(symbol)

    def _close(self) -> Interval:
        count, offsets, sums = len(self._offsets), np.median(self._offsets, axis=0), self._sums
        self._symbols += count
        self._doubtful_symbols += count * (self._meter.misfit(sums) > 1)
        self._total_offsets += count * offsets
        self._total_sums += sums
        self._offsets, self._sums = [], self._meter.no_sums()
        figures = self._figures(offsets, sums)
        return Interval(start=self._start, end=self._end, symbols=count, **figures)

    def _figures(self, offsets: Real, sums: Real) -> dict[str, Any]:
        cfo, sfo = offsets.tolist()
        return {"cfo_hz": self._ddc.cfo_hz(cfo), "sfo_ppm": sfo, **self._meter.evm(sums)._asdict()}

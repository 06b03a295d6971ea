"""What `analyze` measures of a continuous signal, interval by interval."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.stream.demodulator import SampleSource, demodulate
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.floating.stream.receiver import track_stream
from ofdmsync_golden.floating.stream.tracker import Tracked
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.resampling import HALF_WIDTH
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.link.waveform import carrier_gain
from ofdmsync_golden.measurement.stream_clock import ClockFollower, Stretch
from ofdmsync_golden.measurement.stream_evm import EvmMeter
from ofdmsync_golden.measurement.stream_pilots import PilotMeter, PilotPowers

_LEAST_SYMBOLS, _LEAST_PILOTS = 32, 400
_POINTS = 1000


class IntervalReading(NamedTuple):
    """Of consecutive symbols in one lock. Positions count the link's samples."""

    start: float
    stop: float
    symbols: int
    stretch: Stretch
    pilots: PilotPowers | None
    evm_sums: Real
    """As `EvmMeter` has them."""
    sample: float
    """That of the symbol whose `channels` and `points` are kept."""
    channels: Complex
    """[transmit antenna, carrier]: the gain from a signal of unit power."""
    points: Complex
    """Some equalised carriers: data if it has one antenna's constellation, or else pilots."""


def interval_symbols(frame: PilotFrame) -> int:
    """Enough to read a noise level from, and whole frames if some symbols have no pilots."""
    for_pilots = _LEAST_PILOTS * frame.length // int(np.count_nonzero(frame.pilots))
    symbols = max(_LEAST_SYMBOLS, for_pilots, 8 * frame.revisit)
    has_pauses = frame.longest_pause > 0
    return -(-symbols // frame.length) * frame.length if has_pauses else symbols


def measure_stream(
    link: Link, chunks: Iterable[Complex], conjugates: Iterable[Complex], data: EvmMeter
) -> Iterator[IntervalReading]:
    """`conjugates` are what the recording's conjugate becomes on the way to `chunks`."""
    frame, image, locks = PilotFrame(link), SampleSource(conjugates), 0

    def lock_number(tracked: Tracked) -> int:
        nonlocal locks
        locks += not tracked.symbol.follows
        return locks

    for lock, run in groupby(track_stream(link, chunks), lock_number):
        meter = _LockMeter(frame, lock, image, data)
        for first in run:
            yield meter.interval(chain([first], islice(run, interval_symbols(frame) - 1)))  # noqa: B031


class _LockMeter:
    def __init__(self, frame: PilotFrame, lock: int, image: SampleSource, data: EvmMeter) -> None:
        self._frame, self._image, self._data = frame, image, data
        self._clock, self._pilots = ClockFollower(frame, lock), PilotMeter(frame)

    def interval(self, tracked: Iterable[Tracked]) -> IntervalReading:
        frame, link, symbols = self._frame, self._frame.link, list[StreamSymbol]()
        for symbol, sync in tracked:
            self._image.release(int(sync.window_start) - link.symbol_length - HALF_WIDTH)
            conjugate = demodulate(frame, self._image, replace(sync, dc=0))
            assert conjugate is not None
            self._pilots.add(symbol.place, symbol.received, conjugate)
            self._clock.add(symbol)
            symbols.append(symbol)
        with_pilots = [each for each in symbols if frame.pilots[each.place, 0].any()] or symbols
        middle, first = with_pilots[len(with_pilots) // 2], symbols[0]
        points = np.concatenate(list(map(self._points, symbols)))
        return IntervalReading(
            start=first.sample - link.prefixes[first.place % len(link.prefixes)],
            stop=symbols[-1].sample + link.fft_size,
            symbols=len(symbols),
            stretch=self._clock.take(),
            pilots=self._pilots.take(),
            evm_sums=sum(map(self._data.sums, symbols), self._data.no_sums()),
            sample=middle.sample,
            channels=(middle.channel / carrier_gain(link)).astype(np.complex64),
            points=points[:: 1 + len(points) // _POINTS].astype(np.complex64),
        )

    def _points(self, symbol: StreamSymbol) -> Complex:
        pilots, sync = self._frame.pilots[symbol.place], self._frame.sync[symbol.place]
        is_data = ~pilots.any(axis=0) & (sync == 0)
        return symbol.carriers[is_data if len(self._data.no_sums()) else pilots[0] != 0]

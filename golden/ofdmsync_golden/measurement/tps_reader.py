"""Reading DVB-T's signalling from a receiver's equalised carriers."""

from collections import deque
from dataclasses import replace

import numpy as np

from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.standards.dvbt.link import reference_signs, tps_carriers
from ofdmsync_golden.standards.dvbt.tps import FRAME_SYMBOLS, Tps, TpsFrame, decode_tps


class TpsReader:
    """Takes symbols one by one, and keeps what the latest good frame said in `tps`.

    Every TPS carrier sends the same bit, so they are combined by their weights first. A bit is 1
    where that sum changes its sign from one symbol to the next.
    """

    def __init__(self, link: Link, mode: str) -> None:
        self.tps: Tps | None = None
        self.frames = self.corrected_bits = 0
        carriers = tps_carriers(mode)
        self._indices = np.searchsorted(link.carriers, carriers)
        self._signs = reference_signs(mode, carriers)
        self._period = link.pilot_period
        self._sums = deque[complex](maxlen=FRAME_SYMBOLS)
        self._cell_bytes: list[int | None] = [None, None]

    def push(self, symbol: StreamSymbol) -> None:
        if not symbol.follows:
            self._sums.clear()
        weights = self._signs * symbol.weights[self._indices]
        self._sums.append(complex(weights @ symbol.carriers[self._indices]))
        may_end_a_frame = symbol.place == (FRAME_SYMBOLS - 1) % self._period
        if may_end_a_frame and len(self._sums) == FRAME_SYMBOLS:
            sums = np.array(self._sums)
            if frame := decode_tps(((sums[1:] * sums[:-1].conj()).real < 0).astype(int)):
                self._take(frame)

    def _take(self, frame: TpsFrame) -> None:
        self.frames += 1
        self.corrected_bits += frame.corrected_bits
        half = frame.number % 2
        if self._cell_bytes[half] not in (None, frame.cell_byte):  # another cell
            self._cell_bytes = [None, None]
        self._cell_bytes[half] = frame.cell_byte
        high, low = self._cell_bytes
        cell_id = None if high is None or low is None else high << 8 | low
        self.tps = replace(frame.tps, cell_id=cell_id)

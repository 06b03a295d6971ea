"""The rows of 802.11's frame format: what each kind of training and data symbol holds."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.receiver.frame import FrameFormat
from ofdmsync_golden.standards.wifi.phy import (
    BASIC_FORMATS,
    CARRIERS,
    DATA_CARRIERS,
    HEADER_MODE,
    HT_MODES,
    HT_TWO_STREAM_MODES,
    LINK,
    LONG_GUARD,
    LONG_TRAINING,
    PILOT_CARRIERS,
    SHORT_GUARD,
    VHT_TWO_STREAM_MODES,
    Formats,
    Mode,
)

_PATTERNS = HEADER_MODE, HT_MODES[0], HT_TWO_STREAM_MODES[0], VHT_TWO_STREAM_MODES[0]
"""A mode for each pattern of trainings and pilots."""
_ROTATIONS = 1, 4, 4, 4
"""The places that the pilots of each pattern take in turn."""


def pattern(mode: Mode) -> int:
    """0 for legacy; 1 for one space-time stream of HT or VHT; 2 for two of HT; 3 for two of VHT."""
    return 2 + mode.vht if mode.space_time_streams > 1 else int(mode.ht)


@dataclass(frozen=True)
class FrameRows:
    """Each pattern that `formats` need has a training row for each of its space-time streams.

    Its data rows are one for each rotation of the pilots, each followed by its negative.
    """

    formats: Formats

    @cached_property
    def _patterns(self) -> tuple[Mode, ...]:
        return _PATTERNS[: 1 + max(map(pattern, self.formats.modes))]

    @cached_property
    def trainings(self) -> tuple[int, ...]:
        """The first training row of each pattern."""
        return tuple(accumulate((x.space_time_streams for x in self._patterns[:-1]), initial=0))

    @cached_property
    def first_data(self) -> tuple[int, ...]:
        """The first data row of each pattern."""
        counts = (2 * n for n in _ROTATIONS[: len(self._patterns) - 1])
        return tuple(accumulate(counts, initial=sum(x.space_time_streams for x in self._patterns)))

    def data_row(self, mode: Mode, symbol: int) -> int:
        """For a data symbol, counted from 0."""
        rotation = symbol % _ROTATIONS[pattern(mode)]
        return self.first_data[pattern(mode)] + 2 * rotation + (mode.polarity(symbol) < 0)

    @property
    def signal_b_row(self) -> int:
        """For VHT-SIG-B of one stream, whose pilots are those of HT's first data symbol."""
        return self.data_row(HT_MODES[0], 0)

    def modulation_code(self, mode: Mode) -> int:
        """For a plan."""
        return 1 + self.frame.modulations.index(mode.modulation)

    @cached_property
    def frame(self) -> FrameFormat:
        trainings = [row for mode in self._patterns for row in _training_rows(mode)]
        symbols = [
            (mode, sign * mode.polarity(rotation) * mode.pilots(rotation))
            for mode, rotations in zip(self._patterns, _ROTATIONS, strict=False)
            for rotation in range(rotations)
            for sign in (1, -1)
        ]
        known = np.zeros((len(trainings) + len(symbols), 2, LINK.fft_size), complex)
        data = np.zeros((len(known), LINK.fft_size), bool)
        known[: len(trainings)] = trainings
        for row, (mode, pilots) in enumerate(symbols, len(trainings)):
            known[row][: len(pilots), PILOT_CARRIERS] = pilots
            data[row, DATA_CARRIERS[mode.ht]] = True
        return FrameFormat(
            known=known[:, 0],
            second=known[:, 1] if known[:, 1].any() else None,
            data=data,
            prefixes=(LONG_GUARD, SHORT_GUARD),
            modulations=tuple(dict.fromkeys(mode.modulation for mode in self.formats.modes)),
            decides_skips=self.formats.vht,
        )


def _training_rows(mode: Mode) -> Complex:
    """As [row, transmit stream, FFT bin]. Of two, the half difference and then the half sum."""
    rows = np.zeros((mode.space_time_streams, 2, LINK.fft_size), complex)
    for stream, row in enumerate(rows):
        row[stream, CARRIERS[mode.ht]] = LONG_TRAINING[mode.ht]
    if mode.vht:  # both streams send the pilots as the first does
        rows[0][1, PILOT_CARRIERS] = rows[0][0, PILOT_CARRIERS]
        rows[1][1, PILOT_CARRIERS] = 0
    return rows


frame_rows = cache(FrameRows)
BASIC_ROWS = frame_rows(BASIC_FORMATS)
FRAME = BASIC_ROWS.frame
HT_TRAINING_ROW = BASIC_ROWS.trainings[1]
FIRST_DATA_ROWS = BASIC_ROWS.first_data
"""Of `FRAME`, for legacy and HT symbols. Add `pilot_row`."""

"""The modulator: data carriers, pilots and training become samples, with prefixes and a window."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, log2, sqrt
from typing import NamedTuple, Self

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints
from ofdmsync_golden.config.kernels.fft import FftConfig, require_fft_size
from ofdmsync_golden.config.ports import (
    Field,
    Port,
    Words,
    antenna_fields,
    antenna_prefixes,
    complex_fields,
)
from ofdmsync_golden.config.receiver.cycle import data_plans
from ofdmsync_golden.config.receiver.frame import DATA, FINAL_DATA, FIRST_KNOWN, FrameFormat
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS, CARRIER_POINT
from ofdmsync_golden.config.status import result_port
from ofdmsync_golden.config.transmitter.options import TransmitterOptions
from ofdmsync_golden.link.link import Link, SpatialScheme
from ofdmsync_golden.link.windows import fade_in
from ofdmsync_golden.parameters import require

CARRIERS = Port(
    "carriers",
    complex_fields(CARRIER_BITS, CARRIER_POINT, unit="rms of the data"),
    "a burst's data, symbol by symbol and ascending",
)
RESULT = result_port(Field("length", 32, signed=False, doc="words that it gave on `samples`"))

DATA_CELLS = DATA, FINAL_DATA

_FFT_BITS = 16
_WEIGHT_BITS = 16
_GRID_CLOCKS = 8
"""From one symbol's final bin to the next one's first."""
_PREFIXER_CLOCKS = 2
_PIPELINE_CLOCKS = 24


class Block(NamedTuple):
    """A symbol or a field of the preamble: a row of the format, sent in one of the shapes."""

    row: int
    form: int
    """An index into the shapes."""


class Shape(NamedTuple):
    prefix: int
    length: int
    """Samples from the start of the symbol, which repeats."""


@dataclass(frozen=True, eq=False)
class Itinerary:
    """The blocks of a link's bursts: the preamble's, and then data symbols for ever."""

    link: Link
    format: FrameFormat
    """As the modulator takes it."""
    shapes: tuple[Shape, ...]
    preamble: tuple[Block, ...]
    period: tuple[Block, ...]

    @classmethod
    def of(cls, link: Link) -> Self:
        require(
            link.antennas == 1 or link.spatial,
            f"{link} has {link.antennas} antennas, and does not say how its data uses them: give "
            'it two, and spatial = "alamouti" or "streams", or use a link with one',
        )
        require_fft_size(link)
        size, fields = link.fft_size, link.preamble
        format, rows = FrameFormat.after([each.spectrum(size)[0] for each in fields], link)
        require(format.data.any(), f"{link} has no data carriers: use fewer pilots")
        shapes = [Shape(each.prefix, each.length) for each in fields]
        shapes += [Shape(prefix, size) for prefix in link.prefixes]
        preamble = (Block(n, n) for n, each in enumerate(fields) for _ in range(each.copies))
        period = (Block(plan.row, len(fields) + plan.prefix) for plan in data_plans(link, rows))
        format = _for_two_antennas(format, link) if link.spatial else format
        return cls(link, format, tuple(shapes), tuple(preamble), tuple(period))

    def modulator(self, options: TransmitterOptions, peak_power: float = 1) -> "ModulatorConfig":
        """`peak_power` is that of the strongest data symbols, over all antennas."""
        return ModulatorConfig(
            options=options,
            format=self.format,
            shapes=self.shapes,
            carriers=len(self.link.carriers) * self.link.antennas,
            peak_power=peak_power / self.link.antennas,
            spatial=self.link.spatial,
        )

    def blocks(self, symbols: int) -> list[Block]:
        return [*self.preamble, *(self.period[n % len(self.period)] for n in range(symbols))]


def _for_two_antennas(first: FrameFormat, link: Link) -> FrameFormat:
    """Each row once for each antenna. 1 stands for an antenna's data, at half the link's power."""
    trainings = [sqrt(2) * each.spectrum(link.fft_size) for each in link.preamble]
    pilots = [[row, row * link.second_pilot_signs] for row in first.known[len(trainings) :]]
    known = np.vstack([*trainings, *pilots])
    return replace(first, known=known, data=np.repeat(first.data, 2, axis=0))


@dataclass(frozen=True, kw_only=True, eq=False)
class ModulatorConfig:
    """A burst ends with the symbol that takes a carrier with `last`; its later carriers are empty.

    Carriers enter the FFT from the lowest up, which turns every other sample over. The weights,
    which hold the gain and the window, turn those back.

    Two antennas take turns at the FFT: a block's row r is the format's rows 2r and 2r + 1.
    """

    options: TransmitterOptions
    format: FrameFormat
    shapes: tuple[Shape, ...]
    carriers: int
    """The active ones of all antennas, which share the power of a symbol."""
    peak_power: float = 1
    """Of an antenna's strongest data symbols against the preamble. The back-off refers to them."""
    spatial: SpatialScheme | None = None

    def __post_init__(self) -> None:
        values, window = self.format.values, self.options.window
        require(
            not CARRIERS["i"].outside([values.real, values.imag]),
            f"the pilots or the preamble reach {abs(values).max():.3g}, where data has an rms of 1 "
            "and a transmitter holds 4: lower their gain",
        )
        most = min(min(self.format.prefixes), *map(sum, self.shapes))
        require(window <= most, f"window is {window}: it must fit the prefix, so give up to {most}")

    @property
    def rms(self) -> float:
        """In full scales, of a symbol whose carriers all have unit power, as the preamble's do."""
        return float(10 ** (-self.options.backoff_db / 20) / sqrt(self.peak_power))

    @property
    def antennas(self) -> int:
        return 2 if self.spatial else 1

    @property
    def size(self) -> int:
        return self.format.size

    @cached_property
    def cells(self) -> Ints:
        """The format's codes as [row, carrier from -size/2 up]."""
        span, half = self.format.span, self.size // 2
        return np.pad(self.format.cells[:, :-1], [(0, 0), (half + span[0], half - 1 - span[-1])])

    @cached_property
    def values(self) -> Ints:
        """The codes [(i, q), code of a cell] of the known ones. The others are zero."""
        values: Complex = self.format.values.copy()
        values[:FIRST_KNOWN] = 0
        return CARRIERS["i"].code([values.real, values.imag])

    @cached_property
    def is_data(self) -> Flags:
        return np.isin(self.cells, DATA_CELLS)

    @cached_property
    def counts(self) -> Ints:
        """The words of `carriers` in a symbol of each block's row."""
        streams = 2 if self.spatial == "streams" else 1
        return streams * self.is_data[:: self.antennas].sum(axis=1)

    @cached_property
    def fft(self) -> FftConfig:
        """Its gain is up to 6 dB too low, so that it saturates no sooner than the output."""
        return FftConfig(
            size=self.size,
            input_bits=CARRIER_BITS,
            output_bits=_FFT_BITS,
            direction="inverse",
            shift=max(ceil(-log2(self._gain)), 0),
        )

    @cached_property
    def weights(self) -> Ints:
        """For the samples that fade in, then one for all that follow, then those that fade out."""
        whole = round(self._gain * 2 ** (self.fft.total_shift + self._weight_point))
        rising = np.rint(whole * fade_in(self.options.window)).astype(np.int64)
        return np.array([*rising, whole, *(whole - rising)])

    @property
    def drop(self) -> int:
        """The bits of a weighted sample below the output's LSB."""
        return self._weight_point + _FFT_BITS - self.options.output_bits

    @cached_property
    def port(self) -> Port:
        fields = antenna_fields(self.antennas, *complex_fields(self.options.output_bits), side="tx")
        return Port("samples", fields, "`last` ends a burst")

    def samples(self, words: Words) -> Complex:
        """Words of `port` in full scales, as [time] or [antenna, time]."""
        prefixes = antenna_prefixes(self.antennas, "tx")
        values = np.array([self.port.complex_values(words, prefix) for prefix in prefixes])
        return values if self.spatial else values[0]

    def block_clocks(self, block: Block, waiting: int = 0) -> int:
        """If it spends `waiting` clocks on its data carriers, and the output is always taken."""
        filling = self.antennas * self.size + waiting + _GRID_CLOCKS
        return max(filling, sum(self.shapes[block.form]) + self.options.window + _PREFIXER_CLOCKS)

    def dac_clocks(self, block: Block, waiting: int = 0) -> int:
        """The fewest clocks for each sample at which the next block is ready before this ends."""
        needed = self.block_clocks(block, waiting) + _PIPELINE_CLOCKS
        return max(ceil(needed / sum(self.shapes[block.form])), 2)

    @property
    def latency(self) -> int:
        """Beyond the `block_clocks` of a burst."""
        return self.fft.timing.latency + 2 * self.antennas * self.size + _PIPELINE_CLOCKS

    def require_pace(self, clocks: int, sample_rate: float) -> None:
        least = clocks * sample_rate / 1e6
        require(
            least <= self.options.clock_mhz * (1 + 1e-9),
            f"this transmitter takes {clocks} clocks a sample, so {self.options.clock_mhz:g} MHz "
            f"cannot keep {sample_rate / 1e6:g} MS/s: raise clock_mhz to {least:.9g}, or lower the "
            "sample rate",
        )

    @property
    def _gain(self) -> float:
        """From the sum of the carriers' codes to a sample of `_FFT_BITS`."""
        return float(self.rms / sqrt(self.carriers) * 2 ** (_FFT_BITS - 1 - CARRIER_POINT))

    @property
    def _weight_point(self) -> int:
        return _WEIGHT_BITS - ceil(log2(self._gain) + self.fft.total_shift)

"""The windows, thresholds and templates that `acquire` derives from a link's preamble."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.sync.timing_search import FirstPathConfig, Template
from ofdmsync_golden.design.detection import (
    least_ambiguous_start,
    lowest_frequency,
    noise_free_peak,
)
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.preamble import KnownSymbol, Repetition
from ofdmsync_golden.link.waveform import preamble_samples

_PILOT_SYMBOLS = 8


def floor_power_of_two(value: float) -> int:
    """The largest power of two that does not exceed `value`."""
    return 1 << max(int(value).bit_length() - 1, 0)


@dataclass(frozen=True)
class PreambleGeometry:
    """A preamble with a repeated `field` and a `known` symbol. Lengths are in samples."""

    link: Link
    field: Repetition
    known: KnownSymbol

    @cached_property
    def samples(self) -> Complex:
        """The preamble [time] of the antenna with the most power in the known symbol."""
        powers = np.sum(np.abs(self.known.field.values) ** 2, axis=-1)
        return preamble_samples(self.link)[powers.argmax()]

    @property
    def window(self) -> int:
        """Lag products in the field, less the periods of its first fifth, where radios settle."""
        return self.field.span - self.field.period * (1 + self.field.repeats // 5)

    @cached_property
    def peak(self) -> tuple[int, float]:
        """The index and height (0 to 1) of the detector's peak without noise."""
        return noise_free_peak(self.samples, self.field.period, self.window)

    @property
    def delay_spread(self) -> int:
        """The longest echo that is sought. Beyond half a symbol it looks like an early path."""
        return min(self.link.prefix, self.link.fft_size // 2)

    @property
    def timing_uncertainty(self) -> int:
        """How far a peak strays: by 2 √window in noise, and by half the longest echo.

        Half a symbol later, two antennas' trainings can look like each other: that must lie out.
        """
        lags = 8 * math.ceil((2 * math.sqrt(self.window) + self.delay_spread / 2) / 8)
        return min(lags, max(self.link.fft_size // 4, 8)) if self.link.spatial else lags

    @property
    def known_span(self) -> int:
        return (self.known.repeats - 1) * self.known.lag + self.link.fft_size

    @property
    def dc_margin(self) -> int:
        """Samples at the field's end that the DC window avoids, in case the timing is late."""
        return min(self.link.prefix // 2, self.field.span // 8)

    @property
    def dc_window(self) -> int:
        return floor_power_of_two(self.field.span - self.dc_margin)

    @property
    def nearest_carrier(self) -> float:
        """The distance from DC to the field's nearest carrier, in turns a sample."""
        return lowest_frequency(self.samples[self.field.start :][: self.field.span])

    @property
    def prefix_correlation(self) -> float:
        """What the cyclic prefix gives the data's correlation (0 to 1) at the field's period."""
        link = self.link
        return link.prefix / link.symbol_length if self.field.period == link.fft_size else 0

    @property
    def pilot_correlation(self) -> float:
        """What the pilots give it, in the worst of the first symbols."""
        link, pilots = self.link, np.abs(self.link.pilot_grid(_PILOT_SYMBOLS)) ** 2
        lag = self.field.period % link.symbol_length
        sums = pilots @ np.exp(2j * np.pi * lag * np.fft.fftfreq(link.fft_size))
        powers = pilots.sum(-1) + link.data_mask(_PILOT_SYMBOLS).sum(-1)
        return float(np.max(np.abs(sums) / powers))

    def independent(self, terms: int) -> float:
        """How many of `terms` successive samples are independent."""
        return terms * len(self.link.carriers) / self.link.fft_size

    def threshold(self, exponent: float, terms: int, least: float) -> float:
        """For a false-alarm rate of e**-exponent on a mean of `terms` phasors; `least` to 0.7."""
        return min(max(math.sqrt(exponent / self.independent(terms)), least), 0.7)

    def aliases(self, max_cfo: float) -> int:
        """Whole turns in a period at `max_cfo` spacings, with room for noise on the angle."""
        period = self.field.period
        return min(int(max_cfo * period / self.link.fft_size + 0.55), (period - 1) // 2)

    def search_template(self, max_taps: int, aliases: int) -> tuple[Template, float]:
        """The timing search's template, and its ambiguity (0 to 1; 0 without `aliases`)."""
        taps, period = floor_power_of_two(min(self.known_span, max_taps)), self.field.period
        start, ambiguity = 0, 0.0
        if aliases:
            # Aliases take a period of taps to resolve, and each is one more chance for noise.
            taps = max(taps, floor_power_of_two(min(max(period, 128), len(self.samples))))
            lags = self.timing_uncertainty * 7 // 4
            start, ambiguity = least_ambiguous_start(
                self.samples, self.known.start, taps, lags, aliases, period
            )
        return self.template(start, taps, rotations=1), ambiguity

    def first_path(self, max_taps: int, weakest_db: float) -> FirstPathConfig:
        """A search on one whole symbol, whose only side lobes are those of its guard bands."""
        taps = floor_power_of_two(min(self.link.fft_size, max_taps))
        return FirstPathConfig(
            template=self.template(0, taps, rotations=min(max(1024 // taps, 1), 4)),
            span=self.delay_spread,
            weakest_db=weakest_db,
            occupancy=len(self.known.field.loaded) / self.link.fft_size,
        )

    def template(self, start: int, taps: int, rotations: int = 1) -> Template:
        """The preamble from `start` samples after the known symbol's first."""
        sent = preamble_samples(self.link) if self.link.spatial else [self.samples]
        values, *others = (tuple(each[self.known.start + start :][:taps]) for each in sent)
        return Template(values=values, start=start, rotations=rotations, others=tuple(others))

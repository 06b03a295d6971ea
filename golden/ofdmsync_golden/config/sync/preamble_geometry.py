"""What the stages of `acquire` read from a link's preamble."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.sync.detector import clean_peak
from ofdmsync_golden.config.sync.template import Template
from ofdmsync_golden.config.sync.timing_search import FirstPathConfig
from ofdmsync_golden.design.ambiguity import clearest_start
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.preamble import KnownSymbol, Repetition
from ofdmsync_golden.link.waveform import preamble_samples


def power_below(value: float) -> int:
    """The largest power of two that does not exceed `value`."""
    return 1 << max(int(value).bit_length() - 1, 0)


@dataclass(frozen=True)
class PreambleGeometry:
    link: Link
    field: Repetition
    known: KnownSymbol

    @cached_property
    def samples(self) -> Complex:
        """As sent by the antenna with the most power in the known symbol."""
        powers = np.sum(np.abs(self.known.field.values) ** 2, axis=-1)
        return preamble_samples(self.link)[powers.argmax()]

    @property
    def window(self) -> int:
        """The field's products, less whole periods of its first fifth, where radios settle."""
        return self.field.span - self.field.period * (1 + self.field.repeats // 5)

    @cached_property
    def peak(self) -> tuple[int, float]:
        """Where the detector peaks on a clean burst, and how high."""
        return clean_peak(self.samples, self.field.period, self.window)

    @property
    def reach(self) -> int:
        """Noise moves a peak by about the root of the window, and echoes by part of the prefix."""
        return 8 * math.ceil((2 * math.sqrt(self.window) + self.link.prefix / 2) / 8)

    @property
    def known_span(self) -> int:
        return (self.known.repeats - 1) * self.known.lag + self.link.fft_size

    @property
    def dc_margin(self) -> int:
        return min(self.link.prefix // 2, self.field.span // 8)

    @property
    def dc_window(self) -> int:
        return power_below(self.field.span - self.dc_margin)

    @property
    def nearest_carrier(self) -> float:
        """How far the repeated field keeps from DC, in turns a sample."""
        field = self.samples[self.field.start :][: self.field.span]
        spectrum = np.abs(np.fft.fft(field, 8 * len(field)))
        return float(np.abs(np.fft.fftfreq(len(spectrum)))[spectrum > spectrum.max() / 3].min())

    def rare(self, exponent: float, terms: int, floor: float) -> float:
        """What a mean of random phasors exceeds with probability exp(-exponent), within reason."""
        independent = terms * len(self.link.carriers) / self.link.fft_size
        return min(max(math.sqrt(exponent / independent), floor), 0.7)

    def aliases(self, max_cfo: float) -> int:
        """Whole turns in a period at that offset, with room for noise on the coarse angle."""
        period = self.field.period
        return min(int(max_cfo * period / self.link.fft_size + 0.55), (period - 1) // 2)

    def search_template(self, most_taps: int, aliases: int) -> tuple[Template, float]:
        """And how well it matches at a wrong offset or time, if several offsets are tried."""
        taps, period = power_below(min(self.known_span, most_taps)), self.field.period
        start, ambiguity = 0, 0.0
        if aliases:
            # Offsets differ by a turn in a period, and each more of them is a chance for noise.
            taps = max(taps, power_below(min(max(period, 128), len(self.samples))))
            where = (self.known.start, taps, self.reach * 7 // 4, aliases, period)
            start, ambiguity = clearest_start(self.samples, *where)
        return self._template(start, taps, 1), ambiguity

    def first_path(self, most_taps: int, weakest_db: float) -> FirstPathConfig:
        """On one whole symbol, which has no side lobes but those of its guard bands."""
        taps = power_below(min(self.link.fft_size, most_taps))
        return FirstPathConfig(
            template=self._template(0, taps, planes=min(max(1024 // taps, 1), 4)),
            span=self.link.prefix,
            weakest_db=weakest_db,
            band=len(self.known.field.loaded) / self.link.fft_size,
        )

    def _template(self, start: int, taps: int, planes: int) -> Template:
        values = tuple(self.samples[self.known.start + start :][:taps])
        return Template(values=values, start=start, planes=planes)

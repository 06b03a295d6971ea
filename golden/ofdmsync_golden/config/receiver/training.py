"""Where a burst's first channel estimate comes from, and the Wiener filter that smooths it."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.channel.filter import FilterConfig, Lanes
from ofdmsync_golden.config.channel.passes import band_passes
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS
from ofdmsync_golden.config.receiver.symbols import SymbolFormat
from ofdmsync_golden.design.channel_filters import Carriers
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.link import Link

BANKS_DB = (10, 18, 27, 38)
"""The SNR of the filter for each class of SNR; the higher classes share the last."""
_TAPERED_BANKS_DB = (5, 12, 20, 38)
"""A tapered profile gains by giving up its weak paths to the noise, so it is told the real SNR."""
_UNSENT = 1e9
"""The noise of a carrier that a training row leaves empty."""


@dataclass(frozen=True)
class TrainingWindow:
    """The samples of the preamble that give the channel."""

    start: int
    length: int
    lag: int = 0
    """To a second copy, which is averaged with the first; 0 if there is none."""

    @classmethod
    def of_known_symbol(cls, link: Link) -> "TrainingWindow":
        known = link.known_symbol
        assert known
        return cls(known.start, link.fft_size, known.lag * (known.repeats > 1))

    @property
    def end(self) -> int:
        return self.start + self.lag + self.length

    @property
    def middle(self) -> int:
        return (self.start + self.end) // 2


def design_smoother(
    symbols: SymbolFormat,
    observed: Ints,
    taps: int,
    band: int | None,
    clocks: float,
    taper: float | None,
) -> FilterConfig:
    """From the `observed` carriers to all, for paths within `taps` // 2 samples of delay 0.

    Such a filter is real, which halves its multipliers. It takes the fewest lanes that finish
    within `clocks`, and has the banks of `BANKS_DB` for each training row in turn.
    """
    size, wanted = symbols.size, symbols.carriers
    lobe = size / taps * len(observed) / len(wanted)
    band = min(band or int(np.clip(2 ** np.round(np.log2(4 * lobe)), 8, 32)), len(observed))
    powers = np.abs(symbols.known[: symbols.trainings, None, observed]).round(9) ** 2
    banks_db = np.array(_TAPERED_BANKS_DB if taper else BANKS_DB)
    noises = 10 ** (-banks_db[:, None] / 10) / np.maximum(powers, 1 / _UNSENT)
    profile = np.exp(-np.abs(np.arange(taps) - taps // 2) / (taper or np.inf))
    statistics = ChannelStatistics(profile / profile.sum(), np.ones(1), -(taps // 2))
    places, passes = band_passes(
        Carriers(size, observed, wanted), statistics, noises.reshape(-1, len(observed)), band
    )
    choices = get_args(Lanes)
    lanes = next((n for n in choices if len(wanted) * -(-band // n) <= clocks), choices[-1])
    return FilterConfig(
        places=places,
        passes=passes,
        banks=len(noises) * len(BANKS_DB),
        lanes=lanes,
        word_bits=CARRIER_BITS,
        coefficient_bits=CARRIER_BITS + 1,
    )

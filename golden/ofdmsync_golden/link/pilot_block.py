"""A block of symbols for channel estimation: its pilots and its fading."""

from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.fading import ChannelStatistics, Fading
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.pilot_patterns import block_pilots, scattered_link, spacing_warnings
from ofdmsync_golden.parameters import parameter, require

MAX_POINTS = 1 << 17
"""Symbols times FFT bins in a block."""
MAX_SYMBOLS = 140
"""A frame of LTE, whose pilots repeat no sooner."""


@dataclass(frozen=True, kw_only=True)
class PilotBlock(Fading):
    """The parameters that a channel estimator's scenario and its core share."""

    link: Link = parameter(scattered_link(), "the carriers and their pilots")
    symbols: int = parameter(17, "symbols in a block", low=1, high=MAX_SYMBOLS)
    training: bool = parameter(False, "each symbol is the link's known training symbol")

    def check(self) -> None:
        require(
            self.symbols * self.link.fft_size <= MAX_POINTS,
            f"{self.symbols} symbols of {self.link} are over {MAX_POINTS} points: use fewer",
        )
        _ = self.pilots, self.channel  # each refuses what it cannot use

    @cached_property
    def pilots(self) -> Complex:
        return block_pilots(self.link, self.symbols, self.training)

    @cached_property
    def channel(self) -> ChannelStatistics:
        return self.statistics_on(self.link, self.symbols)

    @property
    def warnings(self) -> tuple[str, ...]:
        return spacing_warnings(self.link, self.pilots, self.channel, self.doppler)

"""The smoother along frequency that works in the delay domain, between two FFTs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.channel.filter import FilterConfig, FilterPass, dense_pass, gain_pass
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.parts.schedule import Schedule, Step
from ofdmsync_golden.design.channel_filters import tap_weights
from ofdmsync_golden.link.fading import ChannelStatistics, tap_responses
from ofdmsync_golden.parameters import require

_LEAST_FFT, _MOST_FFT = 16, 4096


@dataclass(frozen=True, kw_only=True)
class TransformConfig(FilterConfig):
    """An inverse FFT of the comb of pilots, passes on the taps, and an FFT to all bins in order.

    The memory has four parts of `size` words: the comb; the taps, and later the response; the
    weighted taps; and room between two passes. Words that nothing writes count as zero.
    """

    size: int
    comb_size: int
    """Points of the inverse FFT."""
    first_tap: int
    """The delay of the first tap that is kept."""

    @classmethod
    def design(
        cls,
        bins: Ints,
        size: int,
        statistics: ChannelStatistics,
        noises: Sequence[float],
        **kw: Any,
    ) -> Self:
        """For pilots on the FFT `bins` that cover the whole band, with a bank for each noise.

        If they are not evenly spaced the taps leak into each other, and a matrix undoes that.
        """
        require(
            _LEAST_FFT <= size <= _MOST_FFT and size & (size - 1) == 0,
            f"the FFT form takes a power of two from {_LEAST_FFT} to {_MOST_FFT} points, "
            f"not {size}: use channel-wiener",
        )
        first, count = int(statistics.delays[0]), len(bins)
        delays = np.arange(first, statistics.delays[-1] + 1)
        spacing = int(np.gcd.reduce([size // _LEAST_FFT, *(bins - bins[0])]))
        while size // spacing < len(delays):
            spacing //= 2
        gains, unmixing = tap_weights(bins, size, statistics, noises)
        # The comb starts at `offset`, and its inverse FFT divides by a power of two, not `count`.
        offset, divisor = bins[0] % spacing, 2 ** (count - 1).bit_length()
        correction = tap_responses([-offset], delays, size)[0] * divisor / count
        passes: tuple[FilterPass, ...] = (gain_pass(gains * correction, size, 2 * size),)
        if unmixing is not None:
            unmix = dense_pass("unmix", unmixing * correction, size, 3 * size)
            passes = (unmix, gain_pass(gains, 3 * size, 2 * size))
        shape: dict[str, Any] = {"size": size, "comb_size": size // spacing, "first_tap": first}
        return cls(places=tuple(bins // spacing), passes=passes, banks=len(noises), **shape, **kw)

    @property
    def memory_words(self) -> int:
        return max(super().memory_words, 3 * self.size)

    @property
    def inverse_fft(self) -> FftConfig:
        return self._fft(self.comb_size, (len(self.places) - 1).bit_length())

    @property
    def forward_fft(self) -> FftConfig:
        return self._fft(self.size, 0)

    def _fft(self, size: int, shift: int) -> FftConfig:
        return FftConfig(
            size=size,
            input_bits=self.word_bits,
            output_bits=self.word_bits,
            shift=shift,
            form="folded",
            order="natural",
            direction="per-frame",
        )

    @property
    def schedule(self) -> Schedule:
        return Schedule(
            self.load_step,
            Step("inverse", self.comb_size, drain=9, wait=self.inverse_fft.timing.latency),
            *self.pass_steps,
            Step("forward", self.size, drain=9, wait=self.forward_fft.timing.latency),
            Step("send", self.size, drain=5),
        )

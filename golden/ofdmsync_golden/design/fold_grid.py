"""Folding: adding up, in bins, the lag products that lie one symbol period apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

LEAST_SYMBOLS = 4
"""Fewer cannot tell a prefix from chance."""
_PREFIX_BINS = 18
_SPUR_SIGMAS = 3.0
_LEAST_CELLS = 16
_LEAST_DC_BITS = 9


@dataclass(frozen=True)
class FoldGrid:
    """Cuts each symbol period into equal bins; samples left over at its start go unused.

    The window is a run of `prefix_bins`. If a period begins with a prefix, the window at its end
    pairs that prefix with its copy.
    """

    link: Link

    def __post_init__(self) -> None:
        require(self.link.prefix, f"{self.link} has no prefix: choose a link with one")

    @cached_property
    def bin_samples(self) -> int:
        return max(self.link.prefix // _PREFIX_BINS, 1)

    @cached_property
    def bins(self) -> int:
        return self.link.symbol_length // self.bin_samples

    @cached_property
    def prefix_bins(self) -> int:
        return self.link.prefix // self.bin_samples

    @cached_property
    def aligned_position(self) -> int:
        """The window's first bin if the periods are the symbols."""
        return self.bins - self.prefix_bins

    @cached_property
    def background_bins(self) -> int:
        """Bins that measure the background: a power of two, so that their mean is a shift."""
        return 1 << self.aligned_position.bit_length() - 1

    @cached_property
    def background_offset(self) -> int:
        """From the window's first bin to the background's, which lies opposite it."""
        return self.prefix_bins + (self.aligned_position - self.background_bins) // 2

    @cached_property
    def cell_bins(self) -> int:
        """The background's variance is measured on sums of so many bins: a window's, or fewer."""
        longest = 1 << self.prefix_bins.bit_length() - 1
        return min(longest, max(self.background_bins // _LEAST_CELLS, 1))

    @cached_property
    def cells(self) -> int:
        return self.background_bins // self.cell_bins

    @cached_property
    def dc_bits(self) -> int:
        """The DC blocker's time constant is 2**dc_bits samples.

        About a symbol keeps its notch within a carrier. Under 512 samples, its own noise would
        come within 30 dB of the signal.
        """
        return max(self.link.fft_size.bit_length() - 1, _LEAST_DC_BITS)

    @cached_property
    def spur_threshold(self) -> float:
        """A background below this share of the prefix's correlation, over √symbols, is left in.

        On a clean signal it is then only the data's own noise, and taking it off would add to the
        error. On a noisy signal that costs little, and the threshold falls with the correlation.
        """
        independent = (
            self.background_bins * self.bin_samples * len(self.link.carriers) / self.link.fft_size
        )
        return _SPUR_SIGMAS / independent**0.5

    @cached_property
    def unused(self) -> tuple[int, ...]:
        """Samples before the first bin, for each symbol of the slot."""
        used = self.bins * self.bin_samples
        return tuple(self.link.fft_size + prefix - used for prefix in self.link.prefixes)

    def period_ends(self, first: int, count: int) -> Ints:
        """Where `count` periods end, from the start of the first, which is symbol `first`."""
        unused = np.array(self.unused)[(first + np.arange(count)) % len(self.unused)]
        return np.cumsum(unused + self.bins * self.bin_samples)

    def fold(self, values: Complex, ends: Ints) -> Complex:
        """The sum of each bin over the periods that end at `ends`."""
        periods = values[ends[:, None] + np.arange(-self.bins * self.bin_samples, 0)]
        return periods.sum(axis=0).reshape(self.bins, self.bin_samples).sum(axis=1)

    def bin_range(self, start: int, count: int) -> Ints:
        """`count` bins from `start`, modulo the period."""
        return (start + np.arange(count)) % self.bins

    def sliding_sum(self, values: Complex) -> Complex:
        """The sum over the window at each of its positions."""
        sums = np.cumsum(np.concatenate([[0], values, values[: self.prefix_bins - 1]]))
        return sums[self.prefix_bins :] - sums[: self.bins]

    def binned(self, weights: Real) -> Real:
        """Weights [..., prefix sample] as [..., bin of the window]."""
        kept = weights[..., -self.prefix_bins * self.bin_samples :]
        return kept.reshape(*kept.shape[:-1], self.prefix_bins, self.bin_samples).mean(axis=-1)

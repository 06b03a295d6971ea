"""The bins in which the blind prefix estimator adds up lag products one symbol apart."""

from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

LEAST_SYMBOLS = 4
"""Fewer cannot tell a prefix from chance."""
_PREFIX_BINS = 18
_SPUR_SIGMAS = 3.0


@dataclass(frozen=True)
class FoldGrid:
    """Cuts each symbol period into bins of equal length; samples left over at its start go unused.

    Where the period begins with a prefix, the last `window` bins pair that prefix with its copy.
    """

    link: Link

    def __post_init__(self) -> None:
        require(self.link.prefix, f"{self.link} has no prefix: choose a link with one")

    @property
    def step(self) -> int:
        """Samples in a bin."""
        return max(self.link.prefix // _PREFIX_BINS, 1)

    @property
    def bins(self) -> int:
        return self.link.symbol_length // self.step

    @property
    def window(self) -> int:
        """Bins in a prefix."""
        return self.link.prefix // self.step

    @property
    def aligned_position(self) -> int:
        """The window's first bin if the periods are the symbols."""
        return self.bins - self.window

    @property
    def background(self) -> int:
        """Bins that measure the background: a power of two, so that their mean is a shift."""
        return 1 << self.aligned_position.bit_length() - 1

    @property
    def background_offset(self) -> int:
        """From the window's first bin to the background's, which lies opposite it."""
        return self.window + (self.aligned_position - self.background) // 2

    @property
    def spur_threshold(self) -> float:
        """A background below this share of the prefix's correlation, over √symbols, is left in.

        On a clean signal it is then only the data's own noise, and taking it off would add to the
        error. On a noisy signal that costs little, and the threshold falls with the correlation.
        """
        independent = self.background * self.step * len(self.link.carriers) / self.link.fft_size
        return _SPUR_SIGMAS / independent**0.5

    @property
    def unused(self) -> tuple[int, ...]:
        """Samples before the first bin, for each symbol of the slot."""
        used = self.bins * self.step
        return tuple(self.link.fft_size + prefix - used for prefix in self.link.prefixes)

    def ends(self, first: int, count: int) -> Ints:
        """Where `count` periods end, from the start of the first, which is symbol `first`."""
        return np.cumsum(np.resize(np.roll(self.unused, -first), count) + self.bins * self.step)

    def fold(self, values: Complex, ends: Ints) -> Complex:
        """The sum of each bin over the periods that end at `ends`."""
        periods = values[ends[:, None] + np.arange(-self.bins * self.step, 0)]
        return periods.sum(axis=0).reshape(self.bins, self.step).sum(axis=1)

    def run(self, start: int, count: int) -> Ints:
        """`count` bins from `start`, round the end of the period."""
        return (start + np.arange(count)) % self.bins

    def sliding(self, values: Complex) -> Complex:
        """The sum over the window at each of its positions."""
        sums = np.cumsum(np.concatenate([[0], values, values[: self.window - 1]]))
        return sums[self.window :] - sums[: self.bins]

    def binned(self, weights: Real) -> Real:
        """Weights [..., prefix sample] as [..., bin of the window]."""
        kept = weights[..., -self.window * self.step :]
        return kept.reshape(*kept.shape[:-1], self.window, self.step).mean(axis=-1)

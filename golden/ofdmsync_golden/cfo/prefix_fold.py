"""Timing and carrier offset from the cyclic prefix of a raw stream.

The products r[n] conj(r[n - N]) are folded: those one symbol apart are added up, in bins. The
prefix then stands out as a run of strong bins. DC and spurs correlate everywhere, so they show as
a level background, which is taken off. Each bin of the run gets the ML weight ρ / (1 - ρ²) of
Mo et al., with its correlation coefficient ρ measured instead of predicted from a delay profile.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

LEAST_SYMBOLS = 4
"""Fewer cannot tell a prefix from chance."""
ODDS_OCTAVES = (-8, 8)
"""The range of log2(ρ² / (1 - ρ²)) within which a weight follows ρ."""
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


class Window(NamedTuple):
    """The bins of the prefix: Σ r[n] conj(r[n - N]), and Σ (|r[n]|² + |r[n - N]|²) / 2."""

    position: int
    products: Complex
    powers: Real


class PrefixLock(NamedTuple):
    sample: int
    """The first sample of the first whole prefix, to within a bin and the slot's longer prefix."""
    cfo: float
    """In carrier spacings, wrapped into ±0.5."""


def blind_prefix_cfo(samples: Complex, link: Link) -> PrefixLock:
    """Timing and offset of one stretch of samples [time], which may begin anywhere in a slot.

    It needs no noise level or delay profile, and ignores DC and spurs. The timing must not drift by
    much of a prefix within the stretch.
    """
    grid, size = FoldGrid(link), link.fft_size
    ends = grid.ends(0, len(samples) // link.symbol_length)
    ends = ends[ends + size <= len(samples)]
    require(
        len(ends) >= LEAST_SYMBOLS,
        f"{len(samples)} samples hold too few symbols: give {LEAST_SYMBOLS + 1} or more",
    )
    window = find_window(grid, *folded(grid, samples - samples.mean(), ends), len(ends))
    total = measured_weights(window) @ window.products
    sample = grid.unused[0] + window.position * grid.step
    return PrefixLock(sample, float(np.angle(total) / (2 * np.pi)))


def folded(grid: FoldGrid, samples: Complex, ends: Ints) -> tuple[Complex, Real]:
    """The products and powers of every bin. The periods begin `fft_size` into `samples`."""
    earlier, later = samples[: -grid.link.fft_size], samples[grid.link.fft_size :]
    powers = (np.abs(earlier) ** 2 + np.abs(later) ** 2) / 2
    return grid.fold(later * earlier.conj(), ends), grid.fold(powers, ends)


def find_window(grid: FoldGrid, products: Complex, powers: Real, symbols: int) -> Window:
    """The strongest run of bins, less the background if that is significant."""
    strengths = np.abs(grid.sliding(products - products.mean())) / grid.window
    position = int(np.argmax(strengths))
    background = products[grid.run(position + grid.background_offset, grid.background)].mean()
    if abs(background) * symbols**0.5 > grid.spur_threshold * strengths[position]:
        products = products - background
    inside = grid.run(position, grid.window)
    return Window(position, products[inside], powers[inside])


def measured_weights(window: Window) -> Real:
    correlated = np.abs(window.products) ** 2
    return odds_weight(correlated / np.maximum(window.powers**2 - correlated, 1e-300))


def odds_weight(odds: Real) -> Real:
    """ρ / (1 - ρ²) from ρ² / (1 - ρ²)."""
    odds = np.clip(odds, *np.exp2(ODDS_OCTAVES))
    return np.sqrt(odds * (1 + odds))

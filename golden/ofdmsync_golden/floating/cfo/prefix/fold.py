"""Timing and carrier offset from the cyclic prefix of a raw stream.

The products r[n] conj(r[n - N]) are folded: those one symbol apart are added up, in bins. The
prefix then stands out as a run of strong bins. DC and spurs correlate everywhere, so they show as
a flat background, which is taken off. Each bin of the run gets the ML weight ρ / (1 - ρ²) of
Mo et al., with its correlation coefficient ρ measured instead of predicted from a delay profile.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.design.fold_grid import LEAST_SYMBOLS, FoldGrid
from ofdmsync_golden.design.prefix_weights import odds_weight
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require


class PrefixBins(NamedTuple):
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
    """Symbol timing (`sample`) and offset (`cfo`, within ±0.5 spacings) of raw samples [time].

    They may begin anywhere in a slot. It needs no noise level or delay profile, and ignores DC and
    spurs. The timing must not drift by much of a prefix. A positive offset advances the phase.
    """
    grid, size = FoldGrid(link), link.fft_size
    ends = grid.period_ends(0, len(samples) // link.symbol_length)
    ends = ends[ends + size <= len(samples)]
    require(
        len(ends) >= LEAST_SYMBOLS,
        f"{len(samples)} samples hold too few symbols: give {LEAST_SYMBOLS + 1} or more",
    )
    window = find_window(grid, *folded(grid, samples - samples.mean(), ends), len(ends))
    total = measured_weights(window) @ window.products
    sample = grid.unused[0] + window.position * grid.bin_samples
    return PrefixLock(sample, float(np.angle(total) / (2 * np.pi)))


def folded(grid: FoldGrid, samples: Complex, ends: Ints) -> tuple[Complex, Real]:
    """The products and powers of every bin. The periods begin `fft_size` into `samples`."""
    earlier, later = samples[: -grid.link.fft_size], samples[grid.link.fft_size :]
    powers = (np.abs(earlier) ** 2 + np.abs(later) ** 2) / 2
    return grid.fold(later * earlier.conj(), ends), grid.fold(powers, ends)


def find_window(grid: FoldGrid, products: Complex, powers: Real, symbols: int) -> PrefixBins:
    """The strongest run of bins, less the background if that is significant."""
    strengths = np.abs(grid.sliding_sum(products - products.mean())) / grid.prefix_bins
    position = int(np.argmax(strengths))
    background = products[
        grid.bin_range(position + grid.background_offset, grid.background_bins)
    ].mean()
    if abs(background) * symbols**0.5 > grid.spur_threshold * strengths[position]:
        products = products - background
    inside = grid.bin_range(position, grid.prefix_bins)
    return PrefixBins(position, products[inside], powers[inside])


def measured_weights(window: PrefixBins) -> Real:
    """ρ / (1 - ρ²) for each bin, with ρ = |product| / power."""
    correlated = np.abs(window.products) ** 2
    return odds_weight(correlated / np.maximum(window.powers**2 - correlated, 1e-300))

"""Timing and carrier offset from the cyclic prefix of a raw stream.

The products r[n] conj(r[n - N]) are folded: those one symbol apart are added up, in bins. The
prefix then stands out as a run of strong bins. DC and spurs correlate everywhere, so they show as
a flat background, which is taken off. Each bin of the run gets the ML weight ρ / (1 - ρ²) of
Mo et al., with its correlation coefficient ρ measured instead of predicted from a delay profile.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.design.fold_grid import LEAST_SYMBOLS, FoldGrid
from ofdmsync_golden.design.prefix_detection import FALSE_ALARM, STRONG_ODDS, PrefixThresholds
from ofdmsync_golden.design.prefix_weights import odds_weight
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

_DC_RESIDUE = 1e-12
"""Rounding leaves less than this share of a constant once its mean is taken off."""


class PrefixBins(NamedTuple):
    """The bins of the prefix: Σ r[n] conj(r[n - N]), and Σ (|r[n]|² + |r[n - N]|²) / 2."""

    position: int
    products: Complex
    powers: Real


class PrefixLock(NamedTuple):
    sample: int
    """The first sample of the first whole prefix, to within a bin and the slot's longer prefix."""
    cfo: float
    """In carrier spacings, wrapped into ±0.5; NaN if no prefix stands out."""


def blind_prefix_cfo(samples: Complex, link: Link, false_alarm: float = FALSE_ALARM) -> PrefixLock:
    """Symbol timing (`sample`) and offset (`cfo`, within ±0.5 spacings) of raw samples [time].

    They may begin anywhere in a slot. It needs no noise level or delay profile, and ignores DC and
    spurs. The timing must not drift by much of a prefix. A positive offset advances the phase.
    Without a prefix, `cfo` is NaN, except with the probability `false_alarm`; 1 skips that test.
    """
    grid, size = FoldGrid(link), link.fft_size
    ends = grid.period_ends(0, len(samples) // link.symbol_length)
    ends = ends[ends + size <= len(samples)]
    require(
        len(ends) >= LEAST_SYMBOLS,
        f"{len(samples)} samples hold too few symbols: give {LEAST_SYMBOLS + 1} or more",
    )
    products, powers = folded(grid, block_dc(grid, samples), ends)
    window = find_window(grid, products, powers, len(ends))
    sample = grid.unused[0] + window.position * grid.bin_samples
    if false_alarm < 1 and not holds_prefix(
        PrefixThresholds(grid, false_alarm), products, window, len(ends)
    ):
        return PrefixLock(sample, np.nan)
    total = measured_weights(window) @ window.products
    return PrefixLock(sample, float(np.angle(total) / (2 * np.pi)))


def block_dc(grid: FoldGrid, samples: Complex) -> Complex:
    """The samples less a leaky integrator's mean, which follows a DC that drifts."""
    gain, first_mean = 2.0**-grid.dc_bits, samples[: 1 << grid.dc_bits].mean()
    changes = samples - first_mean
    changes[np.abs(changes) <= _DC_RESIDUE * abs(first_mean)] = 0
    return changes - lfilter([gain], [1, gain - 1], changes)


def folded(grid: FoldGrid, samples: Complex, ends: Ints) -> tuple[Complex, Real]:
    """The products and powers of every bin. The periods begin `fft_size` into `samples`."""
    earlier, later = samples[: -grid.link.fft_size], samples[grid.link.fft_size :]
    powers = (np.abs(earlier) ** 2 + np.abs(later) ** 2) / 2
    return grid.fold(later * earlier.conj(), ends), grid.fold(powers, ends)


def find_window(grid: FoldGrid, products: Complex, powers: Real, symbols: int) -> PrefixBins:
    """The strongest run of bins, less the background if that is significant."""
    strengths = np.abs(grid.sliding_sum(products - products.mean())) / grid.prefix_bins
    position = int(np.argmax(strengths))
    background = _background(grid, products, position).mean()
    if abs(background) * symbols**0.5 > grid.spur_threshold * strengths[position]:
        products = products - background
    inside = grid.bin_range(position, grid.prefix_bins)
    return PrefixBins(position, products[inside], powers[inside])


def holds_prefix(
    thresholds: PrefixThresholds,
    products: Complex,
    window: PrefixBins,
    symbols: int,
    *,
    known_timing: bool = False,
) -> bool:
    """Whether the window correlates more than noise does, and is strong or stands out."""
    grid = thresholds.grid
    background = _background(grid, products, window.position)
    inside = products[grid.bin_range(window.position, grid.prefix_bins)]
    correlated = abs(np.sum(inside - background.mean())) ** 2
    uncorrelated = window.powers.sum() ** 2 - correlated
    cells = (background - background.mean()).reshape(grid.cells, -1).sum(axis=1)
    stands_out = correlated > thresholds.contrast * np.sum(np.abs(cells) ** 2)
    is_clear = known_timing or stands_out or correlated > STRONG_ODDS * uncorrelated
    return bool(correlated > thresholds.odds(symbols) * uncorrelated and is_clear)


def _background(grid: FoldGrid, products: Complex, position: int) -> Complex:
    return products[grid.bin_range(position + grid.background_offset, grid.background_bins)]


def measured_weights(window: PrefixBins) -> Real:
    """ρ / (1 - ρ²) for each bin, with ρ = |product| / power."""
    correlated = np.abs(window.products) ** 2
    return odds_weight(correlated / np.maximum(window.powers**2 - correlated, 1e-300))

"""The Wiener filters along time and frequency, as the passes of a `FilterConfig`.

Each function gives the config's `places` and `passes`, with a bank for each noise variance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.channel.filter import FilterPass, dense_pass, gain_pass
from ofdmsync_golden.design.channel_filters import (
    Carriers,
    band_weights,
    eigenmode_weights,
    kronecker_weights,
    time_weights,
)
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.pilots import pilot_bins


class FilterLayout(NamedTuple):
    places: tuple[int, ...]
    passes: tuple[FilterPass, ...]


def time_passes(
    pilots: Complex, statistics: ChannelStatistics, noises: Sequence[float]
) -> FilterLayout:
    """From a block's pilots, symbol by symbol, to a frame of all pilot carriers for each symbol."""
    weights, patterns = time_weights(pilots, statistics, noises)
    sent = pilots[:, pilot_bins(pilots)].T != 0
    counts = sent.sum(axis=1)
    # Each carrier's pilots lie side by side in the memory.
    places = (np.cumsum(sent) - 1).reshape(sent.shape).T[sent.T]
    along_time = FilterPass("filter", weights, np.cumsum(counts) - counts, patterns)
    return FilterLayout(tuple(places), (along_time,))


def rank_passes(
    carriers: Carriers,
    statistics: ChannelStatistics,
    noises: Sequence[float],
    rank: int | None = None,
) -> FilterLayout:
    """The whole Wiener matrix, through the strongest eigenmodes of the pilots' covariance.

    A frame takes rank * (known + wanted) products. The banks differ only by a gain on each mode.
    """
    analysis, gains, synthesis = eigenmode_weights(carriers, statistics, noises, rank)
    count = len(carriers.known)
    passes = (
        dense_pass("analysis", analysis, source=0, target=count),
        gain_pass(gains, source=count, target=count),
        dense_pass("synthesis", synthesis, source=count),
    )
    return FilterLayout(tuple(range(count)), passes)


def kronecker_passes(
    pilots: Complex,
    carriers: Carriers,
    statistics: ChannelStatistics,
    noises: Sequence[float],
    rank: int | None = None,
) -> tuple[FilterLayout, FilterLayout]:
    """The 2-D Wiener filter: from a block's pilots to each symbol's modes, and from those to bins.

    The first transforms along frequency and time, weights each cell, and goes back along time.
    """
    in_frequency, in_time, gains = kronecker_weights(pilots, carriers, statistics, noises, rank)
    (modes, known), (time_modes, symbols) = in_frequency.analysis.shape, in_time.analysis.shape
    # The passes share a binary point, so a large gain is split with the pass after it.
    split = np.sqrt(max(gains.max(), 1))
    # The memory holds [pilot symbol, carrier], [mode, pilot symbol] and [mode, time mode].
    halfway = symbols * known
    cells = halfway + modes * symbols
    mode, symbol = np.divmod(np.arange(modes * symbols), symbols)
    cell_mode, time_mode = np.divmod(np.arange(modes * time_modes), time_modes)
    block = (
        FilterPass("analysis", in_frequency.analysis[None, None], symbol * known, mode, halfway),
        FilterPass(
            "time analysis",
            in_time.analysis[None, None],
            halfway + cell_mode * symbols,
            time_mode,
            cells,
        ),
        gain_pass(gains.reshape(len(gains), -1) / split, source=cells, target=cells),
        FilterPass(
            "time synthesis",
            in_time.synthesis[None, :, None] * split,
            starts=cells + np.arange(modes) * time_modes,
            patterns=np.zeros(modes, np.int64),
        ),
    )
    synthesis = dense_pass("synthesis", in_frequency.synthesis, source=0)
    return FilterLayout(tuple(range(halfway)), block), FilterLayout(
        tuple(range(modes)), (synthesis,)
    )


def band_passes(
    carriers: Carriers, statistics: ChannelStatistics, noises: ArrayLike, band: int
) -> FilterLayout:
    """For each carrier, the Wiener filter over the `band` pilots around it.

    `noises` is [bank], or [bank, known carrier]. A frame takes band * wanted products.
    """
    weights, starts, patterns = band_weights(carriers, statistics, noises, band)
    places = np.searchsorted(np.sort(carriers.known), carriers.known)
    return FilterLayout(tuple(places), (FilterPass("smooth", weights[:, None], starts, patterns),))

"""The Wiener filters along time and frequency, as the passes of a `FilterConfig`.

Each function gives the config's `places` and `passes`, with a bank for each noise variance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Flags, Ints
from ofdmsync_golden.config.channel.filter import Pass, dense_pass, gain_pass, require_table_fits
from ofdmsync_golden.design.wiener import time_stage, wiener_matrix
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.pilot_grid import pilot_bins

_TILT = 1e-3
"""Pilots are weighted this unevenly, so that no two modes are equal and each is unique."""
_WEAKEST_MODE = 0.05
"""Modes further than this below the least noise are left out."""


class Plan(NamedTuple):
    places: tuple[int, ...]
    passes: tuple[Pass, ...]


class Carriers(NamedTuple):
    """What a frequency smoother takes and gives: signed carriers, in the order of the words."""

    fft_size: int
    known: Ints
    wanted: Ints
    active: Flags | bool = True
    """For each of `wanted`; the others give zero."""


def time_passes(pilots: Complex, statistics: ChannelStatistics, noises: Sequence[float]) -> Plan:
    """From a block's pilots, symbol by symbol, to a frame of all pilot carriers for each symbol."""
    sent = pilots[:, pilot_bins(pilots)].T != 0
    counts = sent.sum(axis=1)
    # Each carrier's pilots lie side by side in the memory.
    places = (np.cumsum(sent) - 1).reshape(sent.shape).T[sent.T]
    levels = abs(pilots[:, pilot_bins(pilots)].T).round(12)
    _, examples, patterns = np.unique(levels, axis=0, return_index=True, return_inverse=True)
    shape = (len(noises), len(pilots), len(examples), counts.max())
    require_table_fits(int(np.prod(shape)))
    weights = np.zeros(shape)
    for bank, noise in zip(weights, noises, strict=True):
        filters = time_stage(pilots, statistics, noise).weights
        for pattern, carrier in enumerate(examples):
            bank[:, pattern, : counts[carrier]] = filters[carrier][:, sent[carrier]]
    along_time = Pass("filter", weights, np.cumsum(counts) - counts, patterns.ravel())
    return Plan(tuple(places), (along_time,))


def rank_passes(
    carriers: Carriers,
    statistics: ChannelStatistics,
    noises: Sequence[float],
    rank: int | None = None,
) -> Plan:
    """The whole Wiener matrix, through the strongest modes of the pilots' covariance.

    A frame takes rank * (known + wanted) products. The banks differ only by a gain on each mode.
    """
    count = len(carriers.known)
    tilt = 1 + _TILT * np.linspace(-1, 1, count)
    known, wanted = _factors(carriers, statistics)
    modes, roots, mixtures = np.linalg.svd(known * tilt[:, None], full_matrices=False)
    strong = roots**2 > max(_WEAKEST_MODE * min(noises), 1e-9 * roots[0] ** 2)
    kept = max(int(strong[:rank].sum()), 1)
    modes, roots, mixtures = modes[:, :kept], roots[:kept], mixtures[:kept]
    # A mode's phase is free: fix it by a probe that has no symmetry.
    probe = np.cos(np.arange(count) ** 2) @ modes
    turn = abs(probe) / probe
    analysis = (modes * turn).conj().T * tilt / np.sqrt(count)
    synthesis = wanted @ mixtures.conj().T * turn / roots * np.sqrt(count)
    peaks = abs(synthesis).max(axis=0)
    gains = peaks * roots**2 / (roots**2 + np.array(noises)[:, None])
    passes = (
        dense_pass("analyse", analysis, 0, count),
        gain_pass(gains, count, count),
        dense_pass("rebuild", synthesis / peaks, count),
    )
    return Plan(tuple(range(count)), passes)


def _factors(carriers: Carriers, statistics: ChannelStatistics) -> tuple[Complex, Complex]:
    """Of the covariance, at the known and at the wanted carriers: real, if the covariance is."""
    known, wanted = (
        statistics.frequency_factor(side, carriers.fft_size)
        for side in (carriers.known, carriers.wanted)
    )
    wanted = wanted * np.reshape(carriers.active, (-1, 1))
    delays, powers = statistics.delays, statistics.powers
    if np.array_equal(delays, -delays[::-1]) and np.allclose(powers, powers[::-1], 1e-12, 0):
        return np.hstack([known.real, known.imag]), np.hstack([wanted.real, wanted.imag])
    return known, wanted


def band_passes(
    carriers: Carriers, statistics: ChannelStatistics, noises: ArrayLike, band: int
) -> Plan:
    """For each carrier, the Wiener filter over the `band` pilots around it.

    `noises` is [bank], or [bank, known carrier]. A frame takes band * wanted products. Carriers
    whose pilots lie alike, and are alike in their noise, share their weights.
    """
    size, known = carriers.fft_size, np.sort(carriers.known)
    band, places = min(band, len(known)), np.searchsorted(known, carriers.known)
    noises = np.asarray(noises)
    noises = np.broadcast_to(noises.reshape(len(noises), -1), (len(noises), len(known)))
    qualities, quality = np.unique(noises.T[np.argsort(places)], axis=0, return_inverse=True)
    starts = np.clip(np.searchsorted(known, carriers.wanted) - band // 2, 0, len(known) - band)
    near = starts[:, None] + np.arange(band)
    around = np.hstack([known[near] - carriers.wanted[:, None], quality.ravel()[near]])
    active = np.broadcast_to(carriers.active, len(starts))
    layouts, kinds = np.unique(around[active], axis=0, return_inverse=True)
    patterns = np.full(len(starts), len(layouts))
    patterns[active] = kinds.ravel()
    shape = (len(noises), 1, patterns.max() + 1, band)
    require_table_fits(int(np.prod(shape)))
    weights = np.zeros(shape, complex)
    by_lag = statistics.frequency_covariance(np.arange(size), [0], size)[:, 0]

    def covariance(lags: ArrayLike) -> Complex:
        return np.asarray(by_lag[np.mod(lags, size)])

    for pattern, (offsets, which) in enumerate(layouts.reshape(-1, 2, band)):
        cross, auto = covariance(-offsets), covariance(offsets[:, None] - offsets)
        weights[:, 0, pattern] = [wiener_matrix(cross, auto, each) for each in qualities[which].T]
    return Plan(tuple(places), (Pass("smooth", weights, starts, patterns),))

"""The weights of the channel estimators' filters, with a bank for each noise variance.

Along frequency the Wiener matrix has three cheaper forms: through the eigenmodes of the pilots'
covariance, in a band around each carrier, and as a gain on each tap between two FFTs. The 2-D
filter goes through the eigenmodes along both axes.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Flags, Ints, Real
from ofdmsync_golden.design.wiener import tap_gains, wiener_along_time, wiener_matrix
from ofdmsync_golden.link.fading import ChannelStatistics, tap_responses
from ofdmsync_golden.link.pilots import pilot_bins
from ofdmsync_golden.parameters import require

MAX_COEFFICIENTS = 1 << 18

_TILT = 1e-3
"""Pilots are weighted this unevenly, so that no two eigenvalues are equal: each mode is unique."""
_WEAKEST_MODE = 0.05
"""Modes whose eigenvalue is below this times the least noise variance are left out."""
_WORST_CONDITION = 16


class Carriers(NamedTuple):
    """What a frequency smoother takes and gives: signed carriers, in the order of the words."""

    fft_size: int
    known: Ints
    wanted: Ints
    active: Flags | bool = True
    """For each of `wanted`; the others give zero."""


def require_table_fits(coefficients: int) -> None:
    require(
        coefficients <= MAX_COEFFICIENTS,
        f"a filter would store {coefficients} coefficients, and the limit is {MAX_COEFFICIENTS}: "
        "set a narrow band, such as band=16, or use fewer banks, taps or symbols",
    )


def time_weights(
    pilots: Complex, statistics: ChannelStatistics, noises: Sequence[float]
) -> tuple[Real, Ints]:
    """Weights [bank, symbol, pattern, pilot] along time, and the pattern of each pilot carrier.

    Carriers whose pilots have the same symbols and magnitudes share a pattern.
    """
    magnitudes = abs(pilots[:, pilot_bins(pilots)].T)
    sent, levels = magnitudes != 0, magnitudes.round(12)
    counts = sent.sum(axis=1)
    _, examples, patterns = np.unique(levels, axis=0, return_index=True, return_inverse=True)
    shape = (len(noises), len(pilots), len(examples), counts.max())
    require_table_fits(prod(shape))
    weights = np.zeros(shape)
    for bank, noise in zip(weights, noises, strict=True):
        filters = wiener_along_time(pilots, statistics, noise).weights
        for pattern, carrier in enumerate(examples):
            bank[:, pattern, : counts[carrier]] = filters[carrier][:, sent[carrier]]
    return weights, patterns.ravel()


def eigenmode_weights(
    carriers: Carriers, statistics: ChannelStatistics, noises: Sequence[float], rank: int | None
) -> tuple[Complex, Real, Complex]:
    """Analysis [mode, known], gains [bank, mode] and synthesis [wanted, mode].

    A bank's Wiener matrix is synthesis · diag(gains) · analysis, over at most `rank` modes.
    """
    factors = _covariance_factors(carriers, statistics)
    modes = _eigenmodes(*factors, _WEAKEST_MODE * min(noises), rank)
    gains = modes.peaks * modes.values / (modes.values + np.array(noises)[:, None])
    return modes.analysis, gains, modes.synthesis


class Eigenmodes(NamedTuple):
    """Of the pilots' covariance along one axis. A mode's gain is peak·value/(value + noise)."""

    analysis: Complex
    """[mode, known]."""
    values: Real
    peaks: Real
    """What each column of `synthesis` has been divided by, to reach 1 at most."""
    synthesis: Complex
    """[wanted, mode]."""


def kronecker_weights(
    pilots: Complex,
    carriers: Carriers,
    statistics: ChannelStatistics,
    noises: Sequence[float],
    rank: int | None,
) -> tuple[Eigenmodes, Eigenmodes, Real]:
    """The modes along frequency and along time, and gains [bank, frequency mode, time mode].

    Pilots of one magnitude on a rectangular grid have the covariance R_t ⊗ R_f + noise·I. Its modes
    are the products of those of R_t and R_f, and so are its eigenvalues, less the noise.
    """
    symbols = np.flatnonzero(pilots.any(axis=1))
    magnitudes = abs(pilots[np.ix_(symbols, pilot_bins(pilots))])
    require(
        np.allclose(magnitudes, magnitudes.max()),
        "form=2d needs pilots of one magnitude, on the same carriers in every symbol that has any: "
        "use form=separable",
    )
    at_pilots = np.array(noises) / magnitudes.max() ** 2
    weakest, time_factor = _WEAKEST_MODE * at_pilots.min(), statistics.time_factor()
    # No eigenvalue of the other axis exceeds its count of pilots.
    in_frequency = _eigenmodes(
        *_covariance_factors(carriers, statistics), weakest / len(symbols), rank
    )
    in_time = _eigenmodes(time_factor[symbols], time_factor, weakest / in_frequency.values[0])
    values = np.outer(in_frequency.values, in_time.values)
    peaks = np.outer(in_frequency.peaks, in_time.peaks)
    return in_frequency, in_time, peaks * values / (values + at_pilots[:, None, None])


def _eigenmodes(
    known: Complex, wanted: Complex, weakest: float, rank: int | None = None
) -> Eigenmodes:
    """From the factors A of a covariance A·Aᴴ: at most `rank` modes, with values over `weakest`."""
    count = len(known)
    tilt = 1 + _TILT * np.linspace(-1, 1, count)
    modes, singular, right = np.linalg.svd(known * tilt[:, None], full_matrices=False)
    strong = singular**2 > max(weakest, 1e-9 * singular[0] ** 2)
    kept = max(int(strong[:rank].sum()), 1)
    modes, singular, right = modes[:, :kept], singular[:kept], right[:kept]
    # A mode's phase is free: fix it by a probe that has no symmetry.
    probe = np.cos(np.arange(count) ** 2) @ modes
    phasors = abs(probe) / probe
    analysis = (modes * phasors).conj().T * tilt / np.sqrt(count)
    synthesis = wanted @ right.conj().T * phasors / singular * np.sqrt(count)
    peaks = abs(synthesis).max(axis=0)
    return Eigenmodes(analysis, singular**2, peaks, synthesis / peaks)


def _covariance_factors(
    carriers: Carriers, statistics: ChannelStatistics
) -> tuple[Complex, Complex]:
    """A [carrier, tap] with covariance A·Aᴴ, at the known and the wanted. Real if that is."""
    known = statistics.frequency_factor(carriers.known, carriers.fft_size)
    wanted = statistics.frequency_factor(carriers.wanted, carriers.fft_size)
    wanted = wanted * np.reshape(carriers.active, (-1, 1))
    delays, powers = statistics.delays, statistics.powers
    if np.array_equal(delays, -delays[::-1]) and np.allclose(powers, powers[::-1], 1e-12, 0):
        return np.hstack([known.real, known.imag]), np.hstack([wanted.real, wanted.imag])
    return known, wanted


def band_weights(
    carriers: Carriers,
    statistics: ChannelStatistics,
    noises: ArrayLike,
    band: int,
    shares: Complex | None = None,
) -> tuple[Complex, Ints, Ints]:
    """Weights [bank, pattern, band], and for each wanted carrier its first pilot and its pattern.

    Pilots count in ascending order. Carriers share a pattern if their pilots have the same offsets
    and noise. Inactive carriers get a pattern of zeros.

    With `shares` [channel, pilot], a pilot shows that sum of independent channels, and the banks
    are [channel, noise].
    """
    size, order = carriers.fft_size, np.argsort(carriers.known)
    known, band, noises = carriers.known[order], min(band, len(order)), np.asarray(noises)
    noises = np.broadcast_to(noises.reshape(len(noises), -1), (len(noises), len(known)))
    shares = np.ones((1, len(known)), complex) if shares is None else shares.round(9) + 0
    traits = np.vstack([noises, shares.real, shares.imag]).T[order]
    _, examples, noise_class = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    class_noises, class_shares = noises.T[order][examples], shares.T[order][examples]
    starts = np.clip(np.searchsorted(known, carriers.wanted) - band // 2, 0, len(known) - band)
    near = starts[:, None] + np.arange(band)
    around = np.hstack([known[near] - carriers.wanted[:, None], noise_class.ravel()[near]])
    active = np.broadcast_to(carriers.active, len(starts))
    layouts, active_patterns = np.unique(around[active], axis=0, return_inverse=True)
    patterns = np.full(len(starts), len(layouts))
    patterns[active] = active_patterns.ravel()
    shape = (len(shares) * len(noises), patterns.max() + 1, band)
    require_table_fits(prod(shape))
    weights = np.zeros(shape, complex)
    by_lag = statistics.frequency_covariance(np.arange(size), [0], size)[:, 0]
    for pattern, (offsets, classes) in enumerate(layouts.reshape(-1, 2, band)):
        cross, auto = by_lag[-offsets % size], by_lag[(offsets[:, None] - offsets) % size]
        mixed = class_shares[classes]
        weights[:, pattern] = [
            wiener_matrix(cross * own.conj(), auto * (mixed @ mixed.conj().T), noise)
            for own in mixed.T
            for noise in class_noises[classes].T
        ]
    return weights, starts, patterns


def tap_weights(
    bins: Ints, size: int, statistics: ChannelStatistics, noises: Sequence[float]
) -> tuple[Real, Complex | None]:
    """Wiener gains [bank, tap] from the first delay to the last, for pilots on the FFT `bins`.

    Uneven pilots make the taps leak into each other. Then a matrix [tap, tap] to undo that follows.
    """
    first, count = statistics.delays[0], len(bins)
    delays = np.arange(first, statistics.delays[-1] + 1)
    gains = np.zeros((len(noises), len(delays)))
    gains[:, statistics.delays - first] = [tap_gains(statistics, count, noise) for noise in noises]
    responses = tap_responses(bins, delays, size)
    leakage = responses.conj().T @ responses / count
    if np.allclose(leakage, np.eye(len(delays))):
        return gains, None
    require(
        np.linalg.cond(leakage) < _WORST_CONDITION,
        f"these {count} pilot carriers cannot tell {len(delays)} taps apart by an FFT: "
        "use fewer taps, closer pilots, or channel-wiener",
    )
    return gains, np.linalg.inv(leakage)

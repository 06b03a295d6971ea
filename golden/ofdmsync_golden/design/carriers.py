"""Tables of the carriers that the estimators on data symbols use: virtual ones, and pilots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Ints
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

Nulls = Sequence[int] | None

_PHASOR_POINT = 14


class SlidingSumTerms(NamedTuple):
    """The terms of one running sum, which gives the nulls' energy at each whole shift in turn."""

    bins: Ints
    subtracts: Ints
    shifts: Ints
    """The shift, counted from the lowest, that a term belongs to."""


class PilotTables(NamedTuple):
    """Each pilot's phase against the first symbol's. Pilots with equal phases share a pattern."""

    patterns: Ints
    """By FFT bin; 0 is no pilot."""
    phasors: Complex
    """Codes [pattern, symbol of the pilots' period]; those of pattern 0 are zero."""
    point: int
    """Their fraction bits: 0 if all are quarter turns, which need no multiplier."""


def empty_carriers(link: Link, *, dc: bool = False) -> Flags:
    """True for each FFT bin that the link leaves empty; for DC, where a radio leaks, if `dc`."""
    mask = ~np.isin(np.arange(link.fft_size), np.mod(link.carriers, link.fft_size))
    mask[0] &= dc
    return mask


def null_mask(link: Link, nulls: Nulls = None) -> Flags:
    """True for each FFT bin that counts as a virtual carrier."""
    size, mask = link.fft_size, empty_carriers(link, dc=nulls is not None)
    if nulls is None:
        require(mask.any(), f"{link} has no empty carrier away from DC: give it a guard band")
        return mask
    require(
        len(nulls) and all(-size // 2 <= null < size and mask[null] for null in nulls),
        f"nulls must be carriers that {link} leaves empty",
    )
    return np.isin(np.arange(size), np.mod(nulls, size))


def sliding_sum_terms(mask: Flags, reach: int) -> SlidingSumTerms:
    """All nulls at the shift -`reach`; then the bins that enter or leave, up to +`reach`."""
    edges = np.flatnonzero(mask ^ np.roll(mask, 1))
    terms = [(null - reach, 0, 0) for null in np.flatnonzero(mask)]
    for shift in range(1, 2 * reach + 1):
        terms += [(edge + shift - 1 - reach, mask[edge], shift) for edge in edges]
    bins, subtracts, shifts = np.array(terms, np.int64).T
    return SlidingSumTerms(bins % len(mask), subtracts, shifts)


def pilot_phasors(link: Link, symbols: int) -> Complex:
    """The continuous pilots [symbol, pilot] at unit magnitude."""
    require(
        link.continuous_pilots,
        f"{link} has no carrier with a pilot in every symbol: add such pilots to the link",
    )
    sent = link.pilot_grid(symbols)[:, link.continuous_pilots]
    return sent / np.abs(sent)


def pilot_tables(link: Link) -> PilotTables:
    sent = pilot_phasors(link, link.pilot_period)
    codes = np.rint(sent / sent[0] * 2**_PHASOR_POINT).T
    point = _PHASOR_POINT if np.any(codes.real * codes.imag) else 0
    phasors, pattern = np.unique(codes, axis=0, return_inverse=True)
    patterns = np.zeros(link.fft_size, np.int64)
    patterns[list(link.continuous_pilots)] = pattern + 1
    phasors = np.rint(phasors / 2 ** (_PHASOR_POINT - point))
    return PilotTables(patterns, np.pad(phasors, ((1, 0), (0, 0))), point)

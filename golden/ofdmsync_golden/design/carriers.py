"""The carriers that the estimators on data symbols look at: virtual ones, and pilots."""

from collections.abc import Sequence

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

Nulls = Sequence[int] | None


def null_mask(link: Link, nulls: Nulls = None) -> Flags:
    """True for each FFT bin that counts as a virtual carrier."""
    size = link.fft_size
    mask = ~np.isin(np.arange(size), np.mod(link.carriers, size))
    if nulls is None:
        mask[0] = False
        require(mask.any(), f"{link} has no empty carrier away from DC: give it a guard band")
        return mask
    require(
        len(nulls) and all(-size // 2 <= null < size and mask[null] for null in nulls),
        f"nulls must be carriers that {link} leaves empty",
    )
    return np.isin(np.arange(size), np.mod(nulls, size))


def pilot_phasors(link: Link, symbols: int) -> Complex:
    """The continuous pilots [symbol, pilot] at unit magnitude."""
    require(
        link.continuous_pilots,
        f"{link} has no carrier with a pilot in every symbol: add such pilots to the link",
    )
    sent = link.pilot_grid(symbols)[:, link.continuous_pilots]
    return sent / np.abs(sent)

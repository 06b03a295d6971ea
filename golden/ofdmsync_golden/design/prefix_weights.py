"""How much each sample of a cyclic prefix counts towards the offset (Mo et al., 2006).

A profile holds the assumed mean power of each channel tap, summing to 1.
"""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.parameters import require

ODDS_OCTAVES = (-8, 8)
"""The range of log2(ρ² / (1 - ρ²)) within which a weight follows ρ."""


def prefix_weights(profile: Real, prefix: int, snr: ArrayLike) -> Real:
    """The ML weights [..., prefix sample] for tap powers `profile` [tap] and linear `snr` [...].

    A weight is 1 where the symbol before has no echo. Source: Mo et al., equation 32.
    """
    share = np.cumsum(np.pad(profile, (0, prefix)))[:prefix]
    snr = np.asarray(snr)[..., None]
    return share * (2 * snr + 1) / ((snr + 1) ** 2 - (share * snr) ** 2)


def clean_prefix_weights(taps: int, prefix: int) -> Real:
    """Weights [prefix sample]: 1 where `taps` leave no echo of the symbol before, else 0."""
    require(taps <= prefix, f"{taps} taps leave no clean sample in a prefix of {prefix}: use fewer")
    return (np.arange(prefix) >= taps - 1).astype(float)


def stored_weights(profile: Real, prefix: int, snr: ArrayLike) -> Real:
    """`prefix_weights`, scaled so that the largest of each row is 1."""
    rows = prefix_weights(profile, prefix, snr)
    return rows / rows.max(axis=-1, keepdims=True)


def weight_table(profile: Real, prefix: int, rows: int) -> Real:
    """[row, prefix sample]: ML rows for SNRs of 1, 3, 7, ..., then the flat and the clean one."""
    taps, snr = len(profile), 2.0 ** np.arange(1, rows + 1) - 1
    clean = clean_prefix_weights(taps, prefix) if taps <= prefix else np.zeros(prefix)
    return np.vstack([stored_weights(profile, prefix, snr), np.ones(prefix), clean])


def odds_weight(odds: Real) -> Real:
    """The ML weight ρ / (1 - ρ²), from the odds ρ² / (1 - ρ²) of a correlation coefficient ρ."""
    odds = np.clip(odds, *np.exp2(ODDS_OCTAVES))
    return np.sqrt(odds * (1 + odds))


def default_taps(link: Link) -> int:
    """The published channel's length, 12 of a prefix of 16, scaled to the link."""
    return max(round(link.prefix * 12 / 16), 1)


def default_decay(link: Link) -> float:
    return link.prefix * 5 / 16

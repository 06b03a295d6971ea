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
    """The ML weights [..., prefix sample] at a linear SNR; 1 where the symbol before has faded."""
    share = np.cumsum(np.pad(profile, (0, prefix)))[:prefix]
    snr = np.asarray(snr)[..., None]
    return share * (2 * snr + 1) / ((snr + 1) ** 2 - (share * snr) ** 2)


def clean_prefix_weights(taps: int, prefix: int) -> Real:
    """1 on the samples that a channel of `taps` keeps free of the symbol before, else 0."""
    require(taps <= prefix, f"{taps} taps leave no clean sample in a prefix of {prefix}: use fewer")
    return (np.arange(prefix) >= taps - 1).astype(float)


def stored_weights(profile: Real, prefix: int, snr: ArrayLike) -> Real:
    """`prefix_weights`, scaled so that the largest of each row is 1."""
    rows = prefix_weights(profile, prefix, snr)
    return rows / rows.max(axis=-1, keepdims=True)


def odds_weight(odds: Real) -> Real:
    """ρ / (1 - ρ²) from ρ² / (1 - ρ²)."""
    odds = np.clip(odds, *np.exp2(ODDS_OCTAVES))
    return np.sqrt(odds * (1 + odds))


def usual_taps(link: Link) -> int:
    """The published channel's share of the prefix."""
    return max(round(link.prefix * 12 / 16), 1)


def usual_decay(link: Link) -> float:
    return link.prefix * 5 / 16

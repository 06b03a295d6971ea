"""The stage that combines the antennas, separates the streams and decides.

On each carrier, bins[symbol, antenna] = Σ gains[antenna, stream] sent[symbol, stream] + noise of
unit variance. The carrier is the last axis of every array. There is one symbol, or the two of an
Alamouti pair; and one stream or two.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.link.diversity import space_time_streams
from ofdmsync_golden.link.modulation import Modulation, constellation

_SURE = 3
"""The SINR times the squared distance between neighbouring points, for a decision to count."""


class Equalised(NamedTuple):
    """A symbol's data carriers, ascending. Those of a second stream follow the first's."""

    values: Complex
    weights: Real
    """In proportion to each one's SINR."""


def equalise(bins: Complex, gains: Complex, mean_snr: float = 1) -> list[Equalised]:
    """For each symbol. The weights are the SINRs over `mean_snr`."""
    values, sinrs = (each.reshape(len(bins), -1) for each in combine(bins, gains))
    return list(map(Equalised, values, sinrs / mean_snr))


def combine(bins: Complex, gains: Complex) -> tuple[Complex, Real]:
    """Unbiased MMSE estimates and their SINRs, as [..., stream or symbol of the pair, carrier].

    For one stream this is maximum-ratio combining. `gains` may have leading axes, and so may each
    symbol of `bins`.
    """
    if len(bins) == 2:
        one, two = gains[..., 0, :], gains[..., 1, :]
        early, late = bins[0], bins[1].conj()
        matched = [one.conj() * early + two * late, one * late - two.conj() * early]
        sinrs = np.sum(abs(gains) ** 2, axis=(-3, -2))[..., None, :].repeat(2, axis=-2)
        first, second = np.sum(matched, axis=-2)
        return np.stack([first, second.conj()], axis=-2) / sinrs, sinrs
    values = np.sum(gains.conj() * bins[0, ..., None, :], axis=-3)
    sinrs = np.sum(abs(gains) ** 2, axis=-3)
    if gains.shape[-2] == 2:
        # Each stream's matched filter, less what the other's predicts of it.
        overlap = np.sum(gains.conj() * np.flip(gains, -2), axis=-3)
        share = overlap / (np.flip(sinrs, -2) + 1)
        values, sinrs = values - share * np.flip(values, -2), sinrs - (share * overlap.conj()).real
    return values / sinrs, sinrs


def through(gains: Complex, sent: Complex) -> Complex:
    """The bins without noise."""
    return np.sum(gains[..., None, :, :, :] * sent[..., None, :, :], axis=-2)


class SoftDecisions(NamedTuple):
    sent: Complex
    """Its expected value, as [..., symbol, stream, carrier]."""
    variances: Real
    """As [..., stream, carrier], summed over a pair."""
    likelihood: Real
    """Its logarithm, as [...]."""


def soft_decisions(bins: Complex, gains: Complex, modulation: Modulation) -> SoftDecisions:
    """Under each channel of `gains` [..., antenna, stream, carrier]."""

    def as_sent(rows: Complex) -> Complex:
        return (
            space_time_streams(rows).swapaxes(-3, -2) if len(bins) == 2 else rows[..., None, :, :]
        )

    points, (values, sinrs) = _axis_points(modulation), combine(bins, gains)
    is_square = points.dtype == float  # so each axis is decided alone, among far fewer points
    axes = np.array([values.real, values.imag] if is_square else [values])
    fits = abs(np.subtract.outer(points, axes)) ** 2 * -sinrs
    peaks = fits.max(axis=0)
    odds = np.exp(np.maximum(fits - peaks, -50)).reshape(len(points), -1)
    totals = odds.sum(axis=0)
    means, powers = ((x @ odds / totals).reshape(axes.shape) for x in (points, abs(points) ** 2))
    decided = means[0] + 1j * means[1] if is_square else means[0]
    variances = powers.sum(axis=0) - abs(decided) ** 2
    if len(bins) == 2:
        variances = variances + np.flip(variances, -2)
    likelihood = np.sum(peaks + np.log(totals).reshape(axes.shape), axis=(0, -2, -1))
    likelihood -= np.sum(abs(bins - through(gains, as_sent(values))) ** 2, axis=(-3, -2, -1))
    return SoftDecisions(as_sent(decided), variances, likelihood)


def decidable(bins: Complex, gains: Complex, modulation: Modulation) -> Flags:
    """The carriers whose decisions a channel can be learnt from.

    Two streams are decided apart, though their errors are correlated. That biases doubtful ones.
    """
    if len(bins) == 2 or gains.shape[-2] == 1:
        return np.ones(bins.shape[-1], bool)
    points = constellation(modulation)
    return combine(bins, gains)[1].min(axis=0) * np.min(abs(points[1:] - points[0]) ** 2) > _SURE


@cache
def _axis_points(modulation: Modulation) -> Complex | Real:
    points = constellation(modulation)
    return np.unique(points.real) if modulation.endswith("qam") else points

"""The carrier offset from a known symbol that is sent twice, with null carriers and MIMO.

With D(ε) = diag exp(j 2π ε n / N) and B from `training_matrix`, a receive antenna sees
y1 = D(ε) B h + v1 and y2 = exp(j 2π ε lag / N) D(ε) B h + v2, and z(ε) is their derotated sum.
Source: Manasseh, Ohno and Nakamoto, "Preamble Based Channel and CFO Estimation for MIMO-OFDM
Systems with Null Subcarriers".
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.subspace import carrier_weights, orthonormal_basis
from ofdmsync_golden.floating.cfo.moose import correlation_cfo, lag_correlation
from ofdmsync_golden.floating.cfo.subspace import energy, energy_outside
from ofdmsync_golden.floating.kernels.peak_search import grid_peak, parabola_peak
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_pair import (
    combine_blocks,
    derotated_blocks,
    training_matrix,
    training_pair,
)

Cost = Callable[[ArrayLike], Real]


def two_preamble_cfo(
    samples: Complex, link: Link, taps: int, *, step: float = 1 / 64, common: bool = False
) -> Real:
    """The exact ML offset [...] within ±0.5 spacings, for a channel of `taps` taps (Estimator 1).

    `samples` is [..., time], from the known symbol's first sample; a positive offset advances their
    phase. It maximises the energy of the derotated blocks' sum in the span of the symbol's delayed
    copies, on a grid of `step` and then by a parabola. With `common`, the axis before time holds
    receive antennas that share one offset, and is kept with length 1. Source: Manasseh et al.,
    equation 15.
    """
    return _search(_ml_cost(samples, link, taps), step, common)


def carrier_energy_cfo(
    samples: Complex, link: Link, *, step: float = 1 / 64, common: bool = False
) -> Real:
    """The offset [...] that puts the most of the blocks' sum on the loaded carriers (Estimator 2).

    It needs no channel length, loses about 1 dB, and now and then aliases beyond ±0.3 spacings.
    Shapes and units are those of `two_preamble_cfo`. Source: Manasseh et al., equation 23.
    """
    return _search(_energy_cost(samples, link), step, common)


def carrier_correlation_cfo(
    samples: Complex, link: Link, *, step: float = 1 / 64, common: bool = False
) -> Real:
    """The offset [...] at which the two blocks agree best on the loaded carriers (Estimator 3).

    Shapes, units and limits are as for `carrier_energy_cfo`. Source: Manasseh et al., equation 26.
    """
    return _search(_correlation_cost(samples, link), step, common)


def pair_correlation_cfo(samples: Complex, link: Link, *, common: bool = False) -> Real:
    """`moose_cfo` on the link's two training blocks, with the shapes of `two_preamble_cfo`."""
    pair = training_pair(link)
    correlation = lag_correlation(samples, pair.lag, pair.window)
    correlation = correlation.sum(axis=-1, keepdims=True) if common else correlation
    return correlation_cfo(correlation, pair.lag, link.fft_size, pair.turn)


def alias_test_cfo(
    samples: Complex, link: Link, taps: int, *, step: float = 1 / 32, common: bool = False
) -> Real:
    """`two_preamble_cfo`, with its shapes and units, from four values of its cost: for hardware.

    The cost chooses between the lag correlation's estimate and its nearest alias, and a parabola
    through ±`step` refines the winner. Avoid chirps, for which an offset resembles a delay.
    """
    cost = _over_antennas(_ml_cost(samples, link, taps), common)
    moose = pair_correlation_cfo(samples, link, common=common)
    alias = moose - np.copysign(link.fft_size / training_pair(link).lag, moose)
    at_moose, at_alias = cost(moose), cost(alias)
    best, at_best = np.where(at_alias > at_moose, alias, moose), np.maximum(at_moose, at_alias)
    return best + step * parabola_peak(cost(best - step), at_best, cost(best + step))


def two_preamble_share(
    samples: Complex, link: Link, taps: int, cfo: ArrayLike, estimator: int = 1
) -> Real:
    """The share [...] of the burst's energy that an estimator's cost explains at `cfo`."""
    on_carriers = _energy_cost if estimator == 2 else _correlation_cost
    cost = _ml_cost(samples, link, taps) if estimator == 1 else on_carriers(samples, link)
    return cost(cfo) / 2 / energy(samples[..., : training_pair(link).length])


def two_preamble_cfo_bound(
    channel: Complex, link: Link, noise_variance: float, *, common: bool = False
) -> Real:
    """The Cramér-Rao bound on the offset, in squared spacings, when the channel is unknown too.

    `channel` is the true one, as [..., transmit antenna, tap], and the result is [...]. With
    `common`, the last of the leading axes holds receive antennas, and is kept with length 1.
    """
    pair, matrix = training_pair(link), training_matrix(link, channel.shape[-1])
    block = channel.reshape(*channel.shape[:-2], -1) @ matrix.T
    # The derivative by ε has a part in the blocks' difference, which is orthogonal to every
    # channel's response, and a part in their sum, which counts only outside the span of B.
    in_difference = pair.lag**2 / 2 * energy(block)
    in_sum = 2 * energy_outside(block * np.arange(pair.window), matrix)
    slope = (2 * np.pi / link.fft_size) ** 2 * (in_difference + in_sum)
    return noise_variance / (2 * (slope.sum(axis=-1, keepdims=True) if common else slope))


def _ml_cost(samples: Complex, link: Link, taps: int) -> Cost:
    basis = orthonormal_basis(training_matrix(link, taps)).conj()
    return lambda cfo: energy(combine_blocks(samples, link, cfo) @ basis)


def _energy_cost(samples: Complex, link: Link) -> Cost:
    weights = carrier_weights(link) / link.fft_size
    return lambda cfo: np.abs(np.fft.fft(combine_blocks(samples, link, cfo))) ** 2 @ weights


def _correlation_cost(samples: Complex, link: Link) -> Cost:
    """On the scale of the other two, which it equals without noise."""
    weights = 4 * carrier_weights(link) / link.fft_size

    def cost(cfo: ArrayLike) -> Real:
        first, second = map(np.fft.fft, derotated_blocks(samples, link, cfo))
        return (first.conj() * second).real @ weights

    return cost


def _search(cost: Cost, step: float, common: bool) -> Real:
    return grid_peak(_over_antennas(cost, common), -0.5, 0.5, step)


def _over_antennas(cost: Cost, common: bool) -> Cost:
    return (lambda cfo: cost(cfo).sum(axis=-1, keepdims=True)) if common else cost

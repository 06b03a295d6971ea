"""What every pilot-aided channel estimator is: a linear map, whose error can be predicted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.wiener import time_covariance
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.pilots import pilot_noise
from ofdmsync_golden.parameters import require

MAX_FACTOR = 1 << 26
"""Pilots times unknowns, for a 2-D filter or a predicted error: a gigabyte."""

Matrix = Any
"""A NumPy array or a SciPy sparse array."""


@dataclass(frozen=True, eq=False)
class ChannelEstimator:
    """Estimates a block's channel from r = received / pilot, taken symbol by symbol in bin order.

    The model is received = channel * sent + white noise, on each carrier of each symbol. Call it
    on `received` [..., symbol, FFT bin] for the channel in the same shape.
    """

    pilots: Complex
    """As [symbol, FFT bin], with zero where there is none."""
    factors: Sequence[tuple[Matrix, Matrix] | None]
    """For each symbol, (S, A): its estimate is S @ A @ r, by analysis and synthesis. None: NaN."""

    def __call__(self, received: Complex) -> Complex:
        """From [..., symbol, FFT bin], of which only the pilots are read, to the same shape."""
        ratios = pilot_ratios(received, self.pilots)
        columns = ratios.reshape(-1, ratios.shape[-1]).T
        estimate = np.full((columns.shape[1], *self.pilots.shape), np.nan, complex)
        for symbol, factors in enumerate(self.factors):
            if factors:
                estimate[:, symbol] = (factors[0] @ (factors[1] @ columns)).T
        return estimate.reshape(np.shape(received))

    def error(self, statistics: ChannelStatistics, noise_variance: float) -> Real:
        """The mean squared error as [symbol, FFT bin], on any channel: not only the design's."""
        size = self.pilots.shape[1]
        in_time, in_frequency = block_factors(statistics, self.pilots)
        at_pilots = pilot_factor(in_time, in_frequency, self.pilots)
        noise = sparse.diags_array(pilot_noise(self.pilots, noise_variance))
        errors = np.full(self.pilots.shape, np.nan)
        for symbol, factors in enumerate(self.factors):
            if factors:
                synthesis, analysis = factors
                truth = np.kron(in_time[symbol], in_frequency).reshape(size, -1)
                bias = synthesis @ (analysis @ at_pilots) - truth
                noise_covariance = analysis @ noise @ analysis.conj().T
                variance = _dense(synthesis @ noise_covariance) * _dense(synthesis).conj()
                errors[symbol] = (abs(bias) ** 2).sum(axis=1) + variance.real.sum(axis=1)
        return errors


def _dense(matrix: Matrix) -> Complex:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def pilot_ratios(received: Complex, pilots: Complex) -> Complex:
    """The least-squares estimates at the pilots, as [..., pilot]."""
    require(
        np.shape(received)[-2:] == pilots.shape,
        f"the block has shape {np.shape(received)}: give [..., symbol, FFT bin], "
        f"ending in {pilots.shape}",
    )
    return np.asarray(np.asarray(received)[..., pilots != 0] / pilots[pilots != 0])


def block_factors(statistics: ChannelStatistics, pilots: Complex) -> tuple[Real, Complex]:
    """T [symbol, mode] and A [FFT bin, tap]: the channel is T g A^T, with white g."""
    values, vectors = np.linalg.eigh(time_covariance(statistics, pilots))
    kept, size = values > 1e-12 * values[-1], pilots.shape[1]
    in_frequency = statistics.frequency_factor(np.arange(size), size)
    return vectors[:, kept] * np.sqrt(values[kept]), in_frequency


def pilot_factor(in_time: Real, in_frequency: Complex, pilots: Complex) -> Complex:
    """The map from g to the channel at the pilots, as [pilot, mode and tap]."""
    symbols, bins = np.nonzero(pilots)
    require(
        len(bins) * in_time.shape[1] * in_frequency.shape[1] <= MAX_FACTOR,
        f"{len(bins)} pilots and {in_frequency.shape[1]} taps are too many to treat at once: "
        "use fewer symbols or taps, or a separable filter",
    )
    return (in_time[symbols, :, None] * in_frequency[bins, None, :]).reshape(len(bins), -1)

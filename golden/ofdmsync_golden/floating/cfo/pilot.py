"""The offset from one known symbol y = D(ε) B h + v, with D(ε) = diag exp(j 2π ε n / N).

B is `known_symbol_matrix`, the symbol's delayed copies; h holds the channel's taps; v is noise.
Source: "PHY Layer Issues: System Imperfections" (a book chapter), section 3.1.2.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.subspace import orthonormal_basis
from ofdmsync_golden.floating.cfo.subspace import energy, energy_outside
from ofdmsync_golden.floating.kernels.peak_search import grid_peak
from ofdmsync_golden.link.impairments import shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.training_pair import known_symbol_matrix, required_symbol
from ofdmsync_golden.parameters import require


def known_symbol_cfo(samples: Complex, link: Link, taps: int, *, step: float = 1 / 32) -> Real:
    """The ML offset [...] within ±0.5 spacings, for a channel of `taps` taps.

    `samples` is [..., time], from the known symbol's first sample; a positive offset advances their
    phase. It maximises the derotated symbol's energy in the span of its `taps` delayed copies, on a
    grid of `step` and then by a parabola. The source's method lacks that limit on the channel.
    """
    basis = orthonormal_basis(known_symbol_matrix(link, taps)).conj()
    return _search(samples, link, step, lambda symbol: symbol @ basis)


def known_symbol_share(samples: Complex, link: Link, taps: int, cfo: ArrayLike) -> Real:
    """The share [...] of the symbol's energy that a channel of `taps` taps explains at `cfo`."""
    symbol = shift_carrier(samples[..., : link.fft_size], -np.asarray(cfo), link.fft_size)
    return 1 - energy_outside(symbol, known_symbol_matrix(link, taps)) / energy(symbol)


def used_carrier_cfo(samples: Complex, link: Link, *, step: float = 1 / 32) -> Real:
    """The offset [...] by the source's method as printed, with a free gain on every used carrier.

    The symbol's values then cancel, and only its null carriers tell the offset: about 12 dB worse
    on 802.11a. Shapes and units are those of `known_symbol_cfo`.
    """
    used = list(required_symbol(link).field.loaded)
    require(
        len(used) < link.fft_size,
        f"the known symbol of {link} has no null carrier, so every offset fits it equally well: "
        "use the estimator that limits the channel's length",
    )
    return _search(samples, link, step, lambda symbol: np.fft.fft(symbol)[..., used])


def known_symbol_cfo_bound(channel: Complex, link: Link, noise_variance: float) -> Real:
    """The Cramér-Rao bound on the offset, in squared spacings, when the channel is unknown too.

    It is σ² / (2 ‖d‖²), with d the part of (2π n / N)·(B h)[n] that lies outside the span of B.
    `channel` is the true one, as [..., transmit antenna, tap], and the result is [...].
    """
    matrix, size = known_symbol_matrix(link, channel.shape[-1]), link.fft_size
    symbol = channel.reshape(*channel.shape[:-2], -1) @ matrix.T
    derivative = symbol * (2 * np.pi / size * np.arange(size))
    return noise_variance / (2 * energy_outside(derivative, matrix))


def _search(
    samples: Complex, link: Link, step: float, project: Callable[[Complex], Complex]
) -> Real:
    size, given = link.fft_size, samples.shape[-1]
    require(given >= size, f"{given} samples do not hold the known symbol: give {size}")
    symbol = samples[..., :size]
    return grid_peak(
        lambda cfo: energy(project(shift_carrier(symbol, -cfo, size))), -0.5, 0.5, step
    )

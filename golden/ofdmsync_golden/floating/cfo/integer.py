"""An offset of many subcarriers, and the transfer function of a channel of unknown length.

Two symbols of N samples each have two equal halves: their even carriers hold M = N/2 pilots, the
second symbol's being the first's times a known code. Prefixes are gone, and the timing is known.
Offsets are in subcarrier spacings. With `antennas`, samples are (..., antennas, N) and share one
oscillator.

Source: Tao, Wu and Xiao, eq. 10 to 14 and 19 to 23.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.cfo.subspace import energy
from ofdmsync_golden.floating.phase_noise.map_phase import map_phase
from ofdmsync_golden.floating.phase_noise.training_block import halves, remove_cfo
from ofdmsync_golden.link.oscillators import PhaseNoise
from ofdmsync_golden.parameters import require


class TransferEstimate(NamedTuple):
    """A channel in three forms. With `antennas`, each field has that axis before its last."""

    even: Complex
    """(..., M): H[k] = Σ h[l]·exp(-j2πkl/M), the gains of the even carriers (eq. 19)."""
    full: Complex
    """(..., N): the gains of all carriers over √N, if the channel has at most M taps (eq. 22)."""
    impulse: Complex
    """(..., M): the taps. Keep the first L, if L is known (eq. 23)."""


def integer_cfo(
    first: Complex,
    second: Complex,
    code: Complex,
    fractional: Real | float,
    reach: int,
    *,
    antennas: bool = False,
) -> Ints:
    """The z (...) in -reach..reach for which the offset is `fractional` + 2·z spacings.

    `first` and `second` are symbols (..., N) on even carriers, or (..., antennas, N). `code` (...,
    N/2) is the second's pilots over the first's, in FFT order and zero on unused carriers. Reach
    one step past the expected range, because a fractional estimate that wraps at ±1 moves z by one.
    z is known only modulo N/2. Tao et al.'s eq. 12 lacks the conjugate on the first symbol, which
    is restored here.
    """
    require(reach >= 0, f"reach is {reach}: it cannot be negative")
    correlation = code_correlation(first, second, code, fractional, antennas=antennas)
    half = code.shape[-1]
    candidates = np.arange(-min(reach, half // 2), min(reach, (half - 1) // 2) + 1)
    return candidates[np.argmax(correlation[..., candidates], axis=-1)]


def code_correlation(
    first: Complex,
    second: Complex,
    code: Complex,
    fractional: Real | float,
    *,
    antennas: bool = False,
) -> Real:
    """|Σ conj(A[k+z])·B[k+z]·conj(code[k])| of the even bins, for every z, (..., M)."""
    _check_pilots("code", code, first)
    require(first.shape == second.shape, "the two symbols differ in shape: give N samples of each")
    offset = np.expand_dims(fractional, -1) if antennas else fractional
    products = _even_bins(remove_cfo(first, offset)).conj() * _even_bins(remove_cfo(second, offset))
    if antennas:
        products = products.sum(axis=-2)
    return np.abs(np.fft.ifft(np.fft.fft(products) * np.fft.fft(code).conj()))


def explained_energy(first: Complex, second: Complex, fractional: Real | float, peak: Real) -> Real:
    """The part (...) of two symbols' energy that the training explains on any channel.

    `peak` is the largest `code_correlation`, for a code of magnitude 1 at most.
    """
    bins = sum(energy(_even_bins(remove_cfo(symbol, fractional))) for symbol in (first, second))
    return bins + 2 * peak


def half_difference_phase(
    samples: Complex,
    cfo: Real | float,
    oscillator: PhaseNoise,
    noise_variance: Real | float,
    *,
    passes: int = 1,
    antennas: bool = False,
) -> Real:
    """The MAP phase (..., N) in radians, from nothing but the halves being equal (eq. 21).

    `samples` is (..., N), and `cfo` (...) in subcarrier spacings. Only the difference between the
    halves' phases can be seen this way, and averaging the halves already cancels that. So it does
    not improve the channel; `joint_direct` does.
    """
    half = halves(samples)[0].shape[-1]
    derotated = remove_cfo(samples if antennas else samples[..., None, :], np.expand_dims(cfo, -1))
    basis = np.tile(np.eye(half), (2, 1)) / np.sqrt(2)
    return map_phase(derotated, basis, oscillator, noise_variance, passes)[0]


def transfer_function(
    samples: Complex,
    pilots: Complex,
    cfo: Real | float,
    phase: Real | None = None,
    *,
    antennas: bool = False,
) -> TransferEstimate:
    """The channel from the first symbol (..., N), with `cfo` (...) and `phase` (..., N) removed.

    `cfo` is in subcarrier spacings and `phase` in radians. `pilots` (..., N/2) is the unitary DFT
    of one half as sent. The estimate holds the `even` carriers' gains (..., N/2), the `full`
    transfer function over √N (..., N), and the `impulse` response (..., N/2). A null carrier's gain
    is given as zero, and then only `even` is unbiased.
    """
    _check_pilots("pilots", pilots, samples)
    phasor = np.ones(samples.shape[-1]) if phase is None else np.exp(-1j * phase)
    correction = remove_cfo(phasor, cfo)
    if antennas:
        correction, pilots = correction[..., None, :], pilots[..., None, :]
    even = _even_bins(samples * correction) / np.where(pilots == 0, np.inf, pilots)
    impulse = np.fft.ifft(even)
    return TransferEstimate(even, np.fft.fft(impulse, samples.shape[-1], norm="ortho"), impulse)


def _even_bins(samples: Complex) -> Complex:
    first, second = halves(samples)
    return np.fft.fft((first + second) / 2, norm="ortho")


def _check_pilots(name: str, values: Complex, samples: Complex) -> None:
    require(
        2 * values.shape[-1] == samples.shape[-1],
        f"{name} has {values.shape[-1]} values and a symbol {samples.shape[-1]} samples: "
        "give one value for each even carrier",
    )

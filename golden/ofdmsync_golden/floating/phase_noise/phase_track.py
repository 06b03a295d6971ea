"""Decision-directed removal of phase noise from data symbols.

The model is samples = exp(jθ[n])·IFFT(response·sent)[n] + noise, for one symbol's n = 0..N-1.
"""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Complex, Flags, Real
from ofdmsync_golden.floating.phase_noise.phase_smoother import prior_weight, smooth_phase
from ofdmsync_golden.link.modulation import Modulation, nearest_points
from ofdmsync_golden.parameters import require


class TrackedSymbols(NamedTuple):
    """Symbols with their phase removed."""

    phase: Real
    """(..., N), in radians, the common phase included."""
    carriers: Complex
    """(..., N): the unitary FFT of the corrected samples, not yet equalised."""


def correct_by_pilots(samples: Complex, response: Complex, pilots: Complex) -> TrackedSymbols:
    """Remove from symbols (..., N) only the common phase that their pilots show.

    Arguments and the result, `phase` (..., N) in radians and `carriers`, are as in `track_phase`.
    """
    require(
        samples.shape[-1] == response.shape[-1] == pilots.shape[-1],
        "samples, response and pilots differ in length: give N samples without the prefix, "
        "and N bins in FFT order",
    )
    require(pilots.any(axis=-1).all(), "a symbol has no pilot: its common phase needs at least one")
    return _remove_common_phase(samples, response * pilots)


def track_phase(
    samples: Complex,
    response: Complex,
    pilots: Complex,
    data: Flags,
    modulation: Modulation,
    noise_variance: Real | float,
    *,
    step_deg: float = 1.0,
    passes: int = 2,
) -> TrackedSymbols:
    """Remove the phase of each sample of data symbols (..., N), each symbol on its own.

    Pilots give a common phase, and decisions refine it. Each pass then decides again, rebuilds the
    waveform, and smooths the phase against it as a random walk of `step_deg` per sample. With
    `passes` = 0 only the common phase is removed.

    Arrays over carriers are (..., N), in FFT order. `response` is the gain from a carrier's value
    to the unitary FFT of the samples. `pilots` is zero off the pilots, and `data` marks the data
    carriers. `noise_variance` (...) is complex, per sample. The result holds the `phase` (..., N)
    that was removed, in radians, and `carriers` (..., N), the unitary FFT, not yet equalised.
    """
    require(passes >= 0, f"passes is {passes}: it cannot be negative")

    def decided(symbols: TrackedSymbols) -> Complex:
        equalised = symbols.carriers / np.where(response == 0, np.inf, response)
        return response * np.where(data, nearest_points(modulation, equalised), pilots)

    symbols = _remove_common_phase(samples, decided(correct_by_pilots(samples, response, pilots)))
    for _ in range(passes):
        reference = np.fft.ifft(decided(symbols), norm="ortho")
        powers = np.abs(reference) ** 2
        corrected = samples * np.exp(-1j * symbols.phase)
        weight = prior_weight(powers, noise_variance, step_deg)
        phase = smooth_phase(corrected, reference, symbols.phase, powers, weight)
        symbols = _remove_phase(samples, phase)
    return symbols


def _remove_common_phase(samples: Complex, expected: Complex) -> TrackedSymbols:
    common = np.angle(np.vecdot(expected, np.fft.fft(samples)))
    return _remove_phase(samples, common[..., None] + np.zeros(samples.shape[-1]))


def _remove_phase(samples: Complex, phase: Real) -> TrackedSymbols:
    return TrackedSymbols(phase, np.fft.fft(samples * np.exp(-1j * phase), norm="ortho"))

"""Pilots among the data symbols, and as a grid [symbol, FFT bin] with zero where there is none."""

from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.parameters import Parameters, require


@dataclass(frozen=True, kw_only=True)
class Pilots(Parameters):
    """Data symbol m has `values[i] * sequence[m mod len(sequence)]` on `carriers[i]`.

    Where the sequence is zero the carriers hold data, so (1, 0, 0, 0) is a scattered pattern.
    """

    carriers: tuple[int, ...]
    values: tuple[complex, ...]
    sequence: tuple[complex, ...] = (1,)
    antenna: int | None = None
    """Only this transmit antenna sends them, at these values. The others are silent there."""
    sync: bool = False
    """They serve to find the frame, but say nothing of an antenna's channel."""

    def check(self) -> None:
        require(
            len(self.values) == len(self.carriers),
            f"{len(self.values)} values for {len(self.carriers)} carriers: give one for each",
        )
        require(all(self.values), "a pilot's value is zero: leave that carrier out")
        require(any(self.sequence), "the pilots' sequence is all zero: they would never be sent")


def pilot_noise(pilots: Complex, noise_variance: float) -> Real:
    """The noise variance [pilot] of the least-squares channel estimate, received over sent."""
    require(pilots.any(), "the block has no pilot: give at least one")
    require(noise_variance >= 0, f"the noise variance is {noise_variance}: it must be at least 0")
    return np.asarray(noise_variance / abs(pilots[pilots != 0]) ** 2)


def pilot_bins(pilots: Complex) -> Ints:
    """The FFT bins that hold a pilot in any symbol."""
    return np.flatnonzero(pilots.any(axis=0))


def signed_carriers(bins: Ints, fft_size: int) -> Ints:
    """FFT bins as carrier numbers, from -fft_size/2 up."""
    return (bins + fft_size // 2) % fft_size - fft_size // 2

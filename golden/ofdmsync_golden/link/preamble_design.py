"""Training symbols after Manasseh et al.: shared among antennas, or optimised for a channel.

Each keeps the total power. `carriers` is [carrier], and `values` [carrier] or [antenna, carrier].
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints
from ofdmsync_golden.parameters import require

ITERATIONS = 3000


def phase_shifted(
    carriers: Ints, values: Complex, fft_size: int, antennas: int, shift: int | None = None
) -> Complex:
    """Antenna p sends the symbol p × `shift` samples later; by default they are evenly spread."""
    delays = (fft_size // antennas if shift is None else shift) * np.arange(antennas)[:, None]
    return values * np.exp(-2j * np.pi * carriers * delays / fft_size) / np.sqrt(antennas)


def disjoint(carriers: Ints, values: Complex, antennas: int) -> Complex:
    """The antennas take the loaded carriers in turn, from the lowest."""
    rank = np.searchsorted(np.sort(carriers[values != 0]), carriers)
    return values * (rank % antennas == np.arange(antennas)[:, None])


def power_optimised(
    carriers: Ints, values: Complex, fft_size: int, taps: int, iterations: int = ITERATIONS
) -> Complex:
    """Each antenna's power, shared out for the least error in `taps` channel taps.

    With F the map from taps to carriers and C = Fᴴ diag(p) F, the step p[k] ← p[k] ‖F[k] C⁻¹‖
    lowers trace(C⁻¹).
    """
    values = np.array(values)
    for row in values:
        loaded = np.flatnonzero(row)
        require(
            1 <= taps <= len(loaded),
            f"{len(loaded)} carriers cannot tell {taps} taps apart: give 1 to {len(loaded)}",
        )
        fourier = np.exp(-2j * np.pi * np.outer(carriers[loaded], np.arange(taps)) / fft_size)
        require(
            np.linalg.cond(fourier) < 1e6,
            f"these {len(loaded)} carriers lie too close to tell {taps} taps apart: give fewer",
        )
        shares = np.ones(len(loaded)) / len(loaded)
        for _ in range(iterations):
            inverse = np.linalg.inv(fourier.conj().T * shares @ fourier)
            shares *= np.linalg.norm(fourier @ inverse, axis=1)
            shares /= shares.sum()
        row[loaded] *= np.linalg.norm(row) * np.sqrt(shares) / np.abs(row[loaded])
    return values

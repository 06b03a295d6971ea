"""Tables and formats for derotating a stored burst and multiplying it by a stored matrix."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log2, sqrt

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS, lane_stages
from ofdmsync_golden.design.subspace import orthonormal_basis

OFFSET_BITS = COEFFICIENT_BITS = MULTIPLIER_BITS
TIME_BITS = MULTIPLIER_BITS - 1
"""Of a sample's time in FFT lengths, which is unsigned."""

_ROUNDING_MARGIN = 1.01


def constant_stages(constant: int) -> int:
    """Of a product with a constant: a tree that adds one term for each of its ones."""
    return (constant.bit_count() - 1).bit_length()


@dataclass(frozen=True, kw_only=True, eq=False)
class Projection:
    """For each receive antenna, a matrix times z: the sum of the derotated blocks.

    Matrix 0 is Qᴴ, for the energy in the training's span. With `solves`, matrix 1 gives the taps.
    Each lane works out one row while z passes by, so z is made anew for each group of rows.
    """

    training: Complex
    """B, as [sample of a block, unknown]."""
    solves: bool = False
    fft_size: int
    lag: int | None = None
    """From the first block to the second, if there are two."""
    turn: float = 0
    """Of the second block against the first, as sent."""
    antennas: int = 1
    most_lanes: int
    offset_point: int
    sample_bits: int
    matrix_bits: int
    phase_bits: int

    @property
    def window(self) -> int:
        return int(self.training.shape[0])

    @property
    def rows(self) -> int:
        return int(self.training.shape[1])

    @property
    def blocks(self) -> int:
        return 2 if self.lag else 1

    @property
    def length(self) -> int:
        """Samples of one antenna in a burst."""
        return (self.lag or 0) + self.window

    @property
    def passes(self) -> int:
        """A pass must last long enough for the parts of the previous one's sums to leave."""
        return ceil(self.rows / min(self.most_lanes, self.window * self.blocks // 2))

    @property
    def lanes(self) -> int:
        return ceil(self.rows / self.passes)

    @property
    def lane_multipliers(self) -> int:
        """Two blocks take two clocks for each word of z, so half the multipliers keep up."""
        return 4 // self.blocks

    @cached_property
    def oscillator(self) -> NcoConfig:
        """Its output has a bit of headroom, and the input's unit."""
        return NcoConfig(
            input_bits=self.sample_bits,
            output_bits=self.sample_bits + 1,
            headroom=True,
            phase_bits=self.phase_bits + 1,
            table_bits=self.phase_bits,
            fine_bits=0,
        )

    @property
    def time_shift(self) -> int:
        return self.length.bit_length()

    @property
    def time_point(self) -> int:
        return TIME_BITS - ceil(log2(self.length / self.fft_size))

    @property
    def time_scale(self) -> int:
        """Sample n is at the time `n * time_scale >> time_shift`."""
        return (1 << (self.time_point + self.time_shift)) // self.fft_size

    @property
    def phase_shift(self) -> int:
        """From the product of offset and time to the oscillator's phase."""
        return self.offset_point + self.time_point - self.oscillator.phase_bits

    @property
    def sent_phase(self) -> int:
        return round(self.turn * 2**self.oscillator.phase_bits)

    @cached_property
    def _solver(self) -> Complex:
        return np.linalg.pinv(self.training) / self.blocks

    @property
    def _largest_code(self) -> int:
        return (1 << (self.matrix_bits - 1)) - 1

    @property
    def _solver_point(self) -> int:
        return int(np.floor(log2(self._largest_code / _peak(self._solver))))

    @cached_property
    def matrices(self) -> Complex:
        """Codes [matrix, row, sample], with rows of zeros to fill the last pass."""
        basis = orthonormal_basis(self.training).conj().T
        wanted = [basis * (self._largest_code / _peak(basis))]
        if self.solves:
            wanted.append(self._solver * 2.0**self._solver_point)
        padding = self.passes * self.lanes - self.rows
        return np.pad(np.round(wanted), [(0, 0), (0, padding), (0, 0)])

    @cached_property
    def sum_shift(self) -> int:
        """The least for which no burst overflows a coefficient, or the energy of all together."""
        gain = max(np.linalg.norm(self.matrices[0], 2), np.linalg.norm(self.matrices, axis=2).max())
        longest_z = self.blocks * sqrt(2 * self.window) * 2 ** (self.sample_bits - 1)
        return max(ceil(log2(_ROUNDING_MARGIN * gain * longest_z)) - (COEFFICIENT_BITS - 1), 1)

    @property
    def guard_bits(self) -> int:
        """Below a coefficient, in the sums: cutting the products then costs under 1/4 of an LSB."""
        return min((self.window - 1).bit_length() + 2, self.sum_shift)

    @property
    def tap_point(self) -> int:
        """Of the coefficients of matrix 1, in full scales of the scaled burst."""
        return self.sample_bits - 1 + self._solver_point - self.sum_shift

    @property
    def parts_shape(self) -> tuple[int, int, int]:
        """The coefficients come as [antenna, row, real or imaginary]."""
        return self.antennas, self.passes * self.lanes, 2

    @property
    def step(self) -> Step:
        oscillator = constant_stages(self.time_scale) + self.oscillator.phasor_stages
        return Step(
            "project",
            (self.antennas, self.passes, self.window, self.blocks),
            drain=oscillator + lane_stages(self.lane_multipliers) + 2 * self.blocks + 13,
            wait=2 * self.lanes,
        )


def _peak(values: Complex) -> float:
    return float(np.abs([values.real, values.imag]).max())

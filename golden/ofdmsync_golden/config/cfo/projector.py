"""Tables and formats for derotating a stored burst and multiplying it by a stored matrix."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log2, sqrt

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.kernels.nco import NcoConfig
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS, lane_stages
from ofdmsync_golden.design.subspace import filled_codes, least_squares_codes, orthonormal_basis

OFFSET_BITS = COEFFICIENT_BITS = MULTIPLIER_BITS
TIME_BITS = MULTIPLIER_BITS - 1
"""Width of a sample's time, n / fft_size, which is unsigned."""

_ROUNDING_MARGIN = 1.01


def constant_stages(constant: int) -> int:
    """Latency of a product with a constant: an adder tree with a term for each of its ones."""
    return (constant.bit_count() - 1).bit_length()


@dataclass(frozen=True, kw_only=True, eq=False)
class ProjectorConfig:
    """For each receive antenna, a matrix times z, the sum of the derotated training blocks.

    Matrix 0 is `cost_matrix`, M: the cost is ‖M z‖². With `estimates_channel`, matrix 1 gives the
    least-squares taps. Each lane computes one row's coefficient in a pass over z.
    """

    training: Complex
    """B, as [sample of a block, transmit antenna × tap]."""
    carriers: Complex | None = None
    """Weighted rows of the DFT, which then take the place of B's basis in the cost."""
    correlates: bool = False
    """The cost is less that of the blocks' difference, which leaves 4·Re((M y1)ᴴ M y2)."""
    estimates_channel: bool = False
    fft_size: int
    lag: int | None = None
    """Samples from the first block to the second, if there are two."""
    turn: float = 0
    """Phase of the second block against the first, as sent, in turns."""
    antennas: int = 1
    max_lanes: int
    offset_point: int
    sample_bits: int
    matrix_bits: int
    phase_bits: int

    @property
    def window(self) -> int:
        return len(self.training)

    @property
    def rows(self) -> int:
        return int(self.training.shape[1])

    @cached_property
    def cost_matrix(self) -> Complex:
        """Orthogonal rows, of length 1 at most. For the ML cost it is Qᴴ, a basis of B."""
        return orthonormal_basis(self.training).conj().T if self.carriers is None else self.carriers

    @property
    def _row_energies(self) -> Real:
        return np.vecdot(self.cost_matrix, self.cost_matrix).real

    @property
    def cost_gains(self) -> Real:
        """The eigenvalues, other than zero, of the cost over `blocks`, as a form in the burst."""
        gains = np.tile(self._row_energies, self.antennas)
        return np.concatenate([gains, -gains]) if self.correlates else gains

    @property
    def most_rows(self) -> int:
        """Of either matrix."""
        return max(self.rows, len(self.cost_matrix))

    @property
    def signs(self) -> int:
        """How often a matrix is applied: to the blocks' difference, if at all, and to their sum."""
        return 1 + self.correlates

    @property
    def blocks(self) -> int:
        return 2 if self.lag else 1

    @property
    def length(self) -> int:
        """Samples of one antenna in a burst."""
        return (self.lag or 0) + self.window

    @property
    def words(self) -> int:
        """Samples of all antennas in a burst."""
        return self.length * self.antennas

    @property
    def passes(self) -> int:
        """Passes over z. Each outlasts the readout of the previous one, two clocks a lane."""
        return ceil(self.most_rows / min(self.max_lanes, self.window * self.blocks // 2))

    @property
    def lanes(self) -> int:
        return ceil(self.most_rows / self.passes)

    @property
    def lane_multipliers(self) -> int:
        """Two blocks take two clocks for each word of z, so half the multipliers keep up."""
        return 4 // self.blocks

    @cached_property
    def oscillator(self) -> NcoConfig:
        """The derotator. Its output has a bit of headroom, and the input's unit."""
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
        """Right shift from the product of offset and time to the oscillator's phase code."""
        return self.offset_point + self.time_point - self.oscillator.phase_bits

    @property
    def sent_phase(self) -> int:
        return round(self.turn * 2**self.oscillator.phase_bits)

    @cached_property
    def _least_squares(self) -> tuple[Complex, int]:
        return least_squares_codes(self.training, self.blocks, self.matrix_bits)

    @cached_property
    def matrices(self) -> Complex:
        """Codes [matrix, row, sample], with rows of zeros to fill the last pass."""
        codes = [filled_codes(self.cost_matrix, self.matrix_bits)]
        if self.estimates_channel:
            codes.append(self._least_squares[0])
        rows = self.passes * self.lanes
        return np.array([np.pad(matrix, [(0, rows - len(matrix)), (0, 0)]) for matrix in codes])

    @cached_property
    def sum_shift(self) -> int:
        """The least right shift with which no burst overflows a coefficient, or their energy."""
        gain = max(np.linalg.norm(self.matrices[0], 2), np.linalg.norm(self.matrices, axis=2).max())
        longest_z = self.blocks * sqrt(2 * self.window) * 2 ** (self.sample_bits - 1)
        return max(ceil(log2(_ROUNDING_MARGIN * gain * longest_z)) - (COEFFICIENT_BITS - 1), 1)

    @property
    def energy_gain(self) -> float:
        """From the form with `cost_gains` to the cost in squared codes of the coefficients."""
        code_gain = float(np.sum(np.abs(self.matrices[0]) ** 2) / self._row_energies.sum())
        return self.blocks * code_gain / 4.0**self.sum_shift

    @property
    def guard_bits(self) -> int:
        """Extra low bits in the sums, so that truncating the products costs under 1/4 LSB."""
        return min((self.window - 1).bit_length() + 2, self.sum_shift)

    @property
    def tap_point(self) -> int:
        """Fraction bits of the taps from matrix 1, in full scales of the normalised burst."""
        return self.sample_bits - 1 + self._least_squares[1] - self.sum_shift

    @property
    def parts_shape(self) -> tuple[int, int, int, int]:
        """The coefficients come as [antenna, sign, row, real or imaginary]."""
        return self.antennas, self.signs, self.passes * self.lanes, 2

    @property
    def step(self) -> Step:
        oscillator = constant_stages(self.time_scale) + self.oscillator.phasor_stages
        lane = lane_stages(self.lane_multipliers)
        return Step(
            "project",
            (self.antennas, self.signs, self.passes, self.window, self.blocks),
            drain=oscillator + lane + 2 * self.blocks + 13 + self.correlates,
            wait=2 * self.lanes,
        )

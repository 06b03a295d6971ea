"""Two ways to fit a short channel to half a training block, and to rebuild the block from the fit.

Both work on a basis B of M rows and L columns, with Bᴴ·B = 2**`energy_bits`·I. The fit of M words v
is a = Bᴴ·v / 2**`energy_bits`, and the projection is B·a. All three are words that span ±2.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES, NARROW_STAGES
from ofdmsync_golden.config.phase_noise.frame_fft import FftForm, fft_step, unitary_fft

_RIDGE = 1e-9
"""Of the training's energy. It makes the basis unique where null carriers hide some channels."""
_PRODUCT_DRAIN = READ_STAGES + LANE_STAGES + NARROW_STAGES + 1


@dataclass(frozen=True, kw_only=True, eq=False)
class ProjectionConfig:
    waveform: Complex
    """The whole block, whose second half is plus or minus its first."""
    taps: int
    bits: int

    @property
    def half(self) -> int:
        return len(self.waveform) // 2

    @property
    def energy_bits(self) -> int:
        return (self.half - 1).bit_length()


@dataclass(frozen=True, kw_only=True, eq=False)
class DirectProjectionConfig(ProjectionConfig):
    """By a stored matrix, whose columns are dealt to `lanes`. Any training will do."""

    lanes: int
    view: Complex
    """The channel's outputs are this matrix times the taps."""

    @cached_property
    def _matrices(self) -> tuple[Complex, Complex]:
        """B, and the matrix that gives the outputs from a."""
        shifted = self.waveform[np.arange(self.half)[:, None] - np.arange(self.taps)]
        ridge = np.linalg.norm(shifted[:, 0]) * math.sqrt(_RIDGE)
        basis, triangle = np.linalg.qr(np.vstack([shifted, ridge * np.eye(self.taps)]))
        diagonal = triangle.diagonal()
        basis = basis * (diagonal / np.abs(diagonal)) * 2 ** (self.energy_bits / 2)
        return basis[: self.half], self.view @ basis[self.half :] / ridge

    @cached_property
    def channel_shift(self) -> int:
        """The outputs are divided by 2**this, so that none can overflow."""
        return math.ceil(math.log2(np.linalg.norm(self._matrices[1], axis=-1).max() / 1.4))

    @cached_property
    def _rows(self) -> Complex:
        basis, readout = self._matrices
        rows = np.vstack([basis, readout / 2.0**self.channel_shift])
        return np.pad(rows, [(0, 0), (0, -self.taps % self.lanes)])

    @cached_property
    def table_point(self) -> int:
        peak = max(np.abs(self._rows.real).max(), np.abs(self._rows.imag).max())
        return math.floor(math.log2((2 ** (self.bits - 1) - 1) / peak))

    @cached_property
    def table(self) -> Complex:
        """Codes: the rows of B, then one for each output."""
        return np.round(self._rows * 2**self.table_point)

    @property
    def columns(self) -> int:
        """Of each lane."""
        return -(-self.taps // self.lanes)

    @property
    def _sum_drain(self) -> int:
        return _PRODUCT_DRAIN + 1 + (self.lanes - 1).bit_length()

    def fit_steps(self, name: str) -> tuple[Step, ...]:
        return (Step(name, (self.columns, self.half), drain=_PRODUCT_DRAIN + 1),)

    def rebuild_steps(self, name: str) -> tuple[Step, ...]:
        return (Step(name, (self.half, self.columns), drain=self._sum_drain),)

    @property
    def energy_step(self) -> Step:
        return Step("energy", self.columns, drain=self._sum_drain - NARROW_STAGES)

    @property
    def channel_step(self) -> Step:
        return Step("channel", (len(self.view), self.columns), drain=self._sum_drain + 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class FftProjectionConfig(ProjectionConfig):
    """By four FFTs of half the block, for training with the same power on every even carrier.

    B is the training at unit power, delayed, so a holds the taps. Spectra are carried at half their
    size, since a channel's strongest carrier lies well above its mean.
    """

    form: FftForm

    @property
    def lanes(self) -> int:
        return 1

    @cached_property
    def fft(self) -> FftConfig:
        return unitary_fft(self.half, self.bits, self.form)

    @property
    def table_point(self) -> int:
        return self.bits - 2

    @cached_property
    def table(self) -> Complex:
        """Codes of the training's carriers, with the FFT's own gain as their size."""
        spectrum = np.fft.fft(self.waveform[: self.half])
        size = math.sqrt(self.half) * 2.0 ** (self.table_point - self.fft.total_shift)
        return np.round(size * spectrum / np.abs(spectrum))

    @property
    def fit_drop(self) -> int:
        """Bits rounded off the product that lies between the fit's two transforms."""
        return self.table_point + 2 * self.energy_bits - 3 * self.fft.total_shift - 1

    @property
    def rebuild_drop(self) -> int:
        return self.table_point + self.energy_bits - 3 * self.fft.total_shift + 1

    @cached_property
    def _rms(self) -> float:
        return float(np.sqrt(np.mean(np.abs(self.waveform) ** 2)))

    @property
    def channel_shift(self) -> int:
        return math.ceil(-math.log2(1.4 * self._rms))

    @property
    def channel_gain(self) -> int:
        """A code like the table's, which takes the training's own level out of the taps."""
        return round(2.0 ** (self.table_point - self.channel_shift) / self._rms)

    def fit_steps(self, name: str) -> tuple[Step, ...]:
        return (
            fft_step(f"{name} forward", self.fft, READ_STAGES + _PRODUCT_DRAIN),
            fft_step(f"{name} inverse", self.fft, READ_STAGES + 1),
        )

    rebuild_steps = fit_steps

    @property
    def energy_step(self) -> Step:
        return Step("energy", self.taps, drain=READ_STAGES + LANE_STAGES + 2)

    @property
    def channel_step(self) -> Step:
        return Step("channel", self.taps, drain=_PRODUCT_DRAIN)

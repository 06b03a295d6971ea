"""Formats and steps of the least-squares fit of L taps to a folded training block, in two forms.

The folded block v has M words: the mean of the block's halves, or all of a block that does not
repeat. The basis B is (M, L), with Bᴴ·B = 2**`energy_bits`·I. The fit gives the coefficients
a = Bᴴ·v / 2**`energy_bits`, from which the projection B·a is rebuilt. v, a and B·a span ±2.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.config.kernels.fft import FftConfig, FftForm, fft_step, unitary_fft
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES, NARROW_STAGES
from ofdmsync_golden.design.subspace import projection_basis

_PRODUCT_DRAIN = READ_STAGES + LANE_STAGES + NARROW_STAGES + 1


@dataclass(frozen=True, kw_only=True, eq=False)
class ProjectionConfig:
    waveform: Complex
    """The whole block."""
    copies: int
    """2 if its second half is plus or minus its first, else 1."""
    taps: int
    bits: int

    @property
    def period(self) -> int:
        """M."""
        return len(self.waveform) // self.copies

    @property
    def energy_bits(self) -> int:
        return (self.period - 1).bit_length()


@dataclass(frozen=True, kw_only=True, eq=False)
class DirectProjectionConfig(ProjectionConfig):
    """The projection by a stored B, whose columns are shared among `lanes`. For any training."""

    lanes: int
    view: Complex
    """The channel's outputs are this matrix times the taps."""

    @cached_property
    def _matrices(self) -> tuple[Complex, Complex]:
        """B, and the readout matrix that gives the outputs from a."""
        return projection_basis(self.waveform, self.period, self.view, 2 ** (self.energy_bits / 2))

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
        """Columns of B on each lane."""
        return -(-self.taps // self.lanes)

    @property
    def _sum_drain(self) -> int:
        return _PRODUCT_DRAIN + 1 + (self.lanes - 1).bit_length()

    def fit_steps(self, name: str) -> tuple[Step, ...]:
        return (Step(name, (self.columns, self.period), drain=_PRODUCT_DRAIN + 1),)

    def projection_steps(self, prefix: str = "") -> tuple[Step, ...]:
        rebuild = Step(f"{prefix}rebuild", (self.period, self.columns), drain=self._sum_drain)
        return *self.fit_steps(f"{prefix}fit"), rebuild

    @property
    def energy_step(self) -> Step:
        return Step("energy", self.columns, drain=self._sum_drain - NARROW_STAGES)

    @property
    def channel_step(self) -> Step:
        return Step("channel", (len(self.view), self.columns), drain=self._sum_drain + 1)


@dataclass(frozen=True, kw_only=True, eq=False)
class RowProjectionConfig(DirectProjectionConfig):
    """The direct projection with a fit that goes row by row, and so can follow the fold closely.

    It keeps a running sum for every column of B. The results are the same.
    """

    def fit_steps(self, name: str) -> tuple[Step, ...]:
        pace = 2 if self.columns == 1 else 1  # the fold gives a row every two clocks
        return (Step(name, (self.period, self.columns), pace=pace, drain=_PRODUCT_DRAIN + 1),)


@dataclass(frozen=True, kw_only=True, eq=False)
class FftProjectionConfig(ProjectionConfig):
    """The projection by four M-point FFTs, for training whose M carriers have equal power.

    B is the training at unit power, delayed, so a holds the taps. Spectra are carried at half their
    size, since a channel's strongest carrier lies well above its mean.
    """

    form: FftForm
    lanes: ClassVar[int] = 1

    @cached_property
    def fft(self) -> FftConfig:
        return unitary_fft(self.period, self.bits, self.form)

    @property
    def table_point(self) -> int:
        return self.bits - 2

    @cached_property
    def table(self) -> Complex:
        """Codes of the training's spectrum, with the FFT's own gain as their magnitude."""
        spectrum = np.fft.fft(self.waveform[: self.period])
        size = math.sqrt(self.period) * 2.0 ** (self.table_point - self.fft.total_shift)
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
        """The code, at `table_point`, of the gain that takes the training's rms out of the taps."""
        return round(2.0 ** (self.table_point - self.channel_shift) / self._rms)

    def fit_steps(self, name: str) -> tuple[Step, ...]:
        return (
            fft_step(f"{name} forward", self.fft, READ_STAGES + _PRODUCT_DRAIN),
            fft_step(f"{name} inverse", self.fft, READ_STAGES + 1),
        )

    def projection_steps(self, prefix: str = "") -> tuple[Step, ...]:
        return *self.fit_steps(f"{prefix}fit"), *self.fit_steps(f"{prefix}rebuild")

    @property
    def energy_step(self) -> Step:
        return Step("energy", self.taps, drain=READ_STAGES + LANE_STAGES + 2)

    @property
    def channel_step(self) -> Step:
        return Step("channel", self.taps, drain=_PRODUCT_DRAIN)

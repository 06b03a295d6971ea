"""Formats and steps of a stationary phase prior in its circulant form, applied by two FFTs.

The phase's covariance is replaced by the nearest circulant C (Lin, Pacheco, Lim and Hatzinakos,
eq. 29). D = α²·C⁻¹ then stands where a random walk of α rad a sample has its second difference.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints, Real
from ofdmsync_golden.config.kernels.fft import FftConfig, FftForm, fft_step, unitary_fft
from ofdmsync_golden.config.parts.schedule import Step
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.phase_noise.derotator import LANE_STAGES, NARROW_STAGES
from ofdmsync_golden.design.circulant import circulant_spectrum

_GAIN_BITS = 2
"""α is such that the magnitudes in a row of D sum to 4, as those of a second difference do."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CirculantPriorConfig:
    covariance: Real
    """(N, N), in rad²."""
    bits: int
    form: FftForm

    @cached_property
    def _precisions(self) -> Real:
        """The eigenvalues of C⁻¹, in FFT order."""
        return 1 / circulant_spectrum(self.covariance)

    @cached_property
    def step_variance(self) -> float:
        """α², in rad². That random walk is close enough to C to precondition with."""
        return 2**_GAIN_BITS / float(np.abs(np.fft.ifft(self._precisions)).sum())

    @property
    def step_deg(self) -> float:
        return math.degrees(math.sqrt(self.step_variance))

    @cached_property
    def fft(self) -> FftConfig:
        return unitary_fft(len(self.covariance), self.bits, self.form)

    @property
    def input_point(self) -> int:
        """Fraction bits of a vector within ±1, such that a constant one just fits its bin."""
        return self.bits - 1 - (self.fft.size_bits - self.fft.total_shift)

    @property
    def table_point(self) -> int:
        return self.bits - 1

    @cached_property
    def table(self) -> Ints:
        """Codes of a quarter of D's eigenvalues, in FFT order."""
        codes = self.step_variance * self._precisions * 2.0 ** (self.table_point - _GAIN_BITS)
        return np.minimum(np.rint(codes), 2**self.table_point - 1).astype(np.int64)

    @property
    def output_point(self) -> int:
        """Fraction bits of D·p, after the gains of the table and of both transforms."""
        return self.input_point - _GAIN_BITS + self.fft.size_bits - 2 * self.fft.total_shift

    @property
    def steps(self) -> tuple[Step, ...]:
        return (
            fft_step("prior forward", self.fft, 2 * READ_STAGES + LANE_STAGES + NARROW_STAGES + 1),
            fft_step("prior inverse", self.fft, READ_STAGES + 1),
        )

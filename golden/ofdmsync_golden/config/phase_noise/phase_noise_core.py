"""Word lengths shared by the cores that estimate each sample's phase and derotate by it."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

from ofdmsync_golden.config.parts.schedule import ScheduledConfig
from ofdmsync_golden.config.phase_noise.derotator import DerotatorConfig
from ofdmsync_golden.config.phase_noise.phase_smoother import PhaseSmootherConfig
from ofdmsync_golden.config.ports import Field
from ofdmsync_golden.parameters import parameter, tunable

SHIFT_FIELD = Field("shift", 4, signed=False, doc="the samples were multiplied by 2**shift")


@dataclass(frozen=True, kw_only=True)
class PhaseNoiseCoreConfig(ScheduledConfig):
    """Base of `joint-fast`, `joint-cg`, `phase-track` and `cfo-integer`."""

    step_deg: float = parameter(1.0, "assumed phase noise: rms step a sample", low=0.01, high=10)
    input_bits: int = tunable(16, "width of `i` and `q`", low=8, high=16)
    word_bits: int = tunable(17, "samples, tables and outputs", low=10, high=17)
    solver_bits: int = tunable(18, "the tridiagonal solver", low=10, high=18)
    phasor_bits: int = tunable(12, "angle bits of a rotation", low=6, high=14)

    @property
    @abstractmethod
    def length(self) -> int:
        """N, the samples in the block."""

    @property
    @abstractmethod
    def point(self) -> int:
        """Fraction bits of the scaled samples."""

    @property
    def noise_bits(self) -> int:
        """Width of the noise variance, an unsigned fraction of 0 to 1."""
        return self.word_bits + 7

    @cached_property
    def rotor(self) -> DerotatorConfig:
        return DerotatorConfig(
            bits=self.word_bits, table_bits=min(self.phasor_bits, self.word_bits)
        )

    @cached_property
    def smoother(self) -> PhaseSmootherConfig:
        return PhaseSmootherConfig(
            order=self.length,
            word_bits=self.word_bits,
            point=self.point,
            noise_point=self.noise_bits,
            solver_bits=self.solver_bits,
            step_deg=self.step_deg,
        )

"""The joint estimator that finds the phase by conjugate gradients (Lin et al., Table III)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ofdmsync_golden.config.kernels.fft import FftForm
from ofdmsync_golden.config.parts.schedule import Loop, Step
from ofdmsync_golden.config.phase_noise.cg_phase import CgPhaseConfig
from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
)
from ofdmsync_golden.config.phase_noise.joint import JointConfig
from ofdmsync_golden.config.phase_noise.weighted_cfo import WeightedCfoConfig
from ofdmsync_golden.parameters import parameter, tunable


@dataclass(frozen=True, kw_only=True)
class JointCgConfig(JointConfig):
    """`joint-cg`: carrier offset, phase noise and channel from one block, by conjugate gradients.

    Ports and units are those of `JointFastConfig`. The offset wraps at ±1 cycle a block unless it
    is given. Settings survive `last`.
    """

    projection: Literal["auto", "direct", "fft"] = parameter(
        "auto", "auto takes the FFT if the training suits it"
    )
    fft_form: FftForm = parameter("streaming", "of the projection by FFT")
    iterations: int = tunable(4, "of conjugate gradients", low=1, high=256)
    linearisations: int = tunable(1, "solves, each about the phase so far", low=1, high=4)
    preconditioned: bool = parameter(True, "off, as published, needs over twice the iterations")
    weighted_cfo: bool = parameter(False, "weigh the offset against phase noise; off: Moose's")

    @cached_property
    def projector(self) -> DirectProjectionConfig | FftProjectionConfig:
        if self.projection == "auto" and self._suits_fft:
            return self.updated({"projection": "fft"}).projector
        return super().projector

    @cached_property
    def phase_solve(self) -> CgPhaseConfig:
        return CgPhaseConfig(
            smoother=self.smoother,
            iterations=self.iterations,
            linearisations=self.linearisations,
            preconditioned=self.preconditioned,
            projection_steps=self.projector.projection_steps,
        )

    @cached_property
    def weighting(self) -> WeightedCfoConfig:
        (angle_step,) = (step for step in self.front_steps if step.name == "angle")
        return WeightedCfoConfig(smoother=self.smoother, angle_step=angle_step)

    @property
    def phase_steps(self) -> tuple[Step | Loop, ...]:
        return (*(self.weighting.steps if self.weighted_cfo else ()), *self.phase_solve.steps)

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
from ofdmsync_golden.config.phase_noise.circulant_prior import CirculantPriorConfig
from ofdmsync_golden.config.phase_noise.joint import JointConfig
from ofdmsync_golden.link.oscillators import GaussianPhaseNoise, WienerPhaseNoise
from ofdmsync_golden.link.phase_prior import PhasePrior, prior_covariance
from ofdmsync_golden.parameters import parameter, require, tunable


@dataclass(frozen=True, kw_only=True)
class JointCgConfig(JointConfig):
    """`joint-cg`: carrier offset, phase noise and channel from one block, by conjugate gradients.

    Ports and units are those of `JointFastConfig`. The offset wraps at ±1 cycle a block unless it
    is given. Settings survive `last`.
    """

    projection: Literal["auto", "direct", "fft"] = parameter(
        "auto", "auto takes the FFT if the training suits it"
    )
    fft_form: FftForm = parameter(
        "streaming", "of the projection by FFT, and of the gaussian prior"
    )
    iterations: int = tunable(4, "of conjugate gradients", low=1, high=256)
    linearisations: int = tunable(1, "solves, each about the phase so far", low=1, high=4)
    preconditioned: bool = parameter(True, "off, as published, needs over twice the iterations")
    weighted_cfo: bool = parameter(False, "weigh the offset against phase noise; off: Moose's")
    prior: Literal["wiener", "gaussian"] = parameter(
        "wiener", "a random walk, or stationary noise as a circulant, by FFT"
    )
    rms_deg: float = parameter(4.0, "gaussian prior without `covariance`: rms phase", low=0.01)
    corner_hz: float = parameter(100e3, "and its 3 dB corner", low=1e-3)

    def check(self) -> None:
        require(
            self.prior == "wiener" or (self.length >= 16 and self.length.bit_count() == 1),
            f"the training of {self.link} has {self.length} samples, and prior=gaussian takes a "
            "power of two from 16 up: use prior=wiener",
        )
        super().check()

    @cached_property
    def oscillator(self) -> PhasePrior:
        """The phase noise that the core assumes."""
        if self.prior == "wiener":
            return WienerPhaseNoise(step_deg=self.assumed_step_deg)
        if self.covariance is not None:
            return prior_covariance(self.covariance, self.length)
        rate = self.link.sample_rate
        return GaussianPhaseNoise(rms_deg=self.rms_deg, corner_hz=self.corner_hz, sample_rate=rate)

    @cached_property
    def circulant(self) -> CirculantPriorConfig | None:
        if self.prior == "wiener":
            return None
        covariance = prior_covariance(self.oscillator, self.length)
        return CirculantPriorConfig(covariance=covariance, bits=self.word_bits, form=self.fft_form)

    @cached_property
    def assumed_step_deg(self) -> float:
        return self.circulant.step_deg if self.circulant else super().assumed_step_deg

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
            circulant=self.circulant,
            preconditioned=self.preconditioned,
            projection_steps=self.projector.projection_steps(),
            copies=self.block.copies,
        )

    @property
    def phase_steps(self) -> tuple[Step | Loop, ...]:
        return (*(self.weighting.steps if self.weighted_cfo else ()), *self.phase_solve.steps)

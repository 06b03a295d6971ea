"""The joint estimator that finds the phase by conjugate gradients (Lin et al., Table III)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ofdmsync_golden.config.kernels.fft import FftForm
from ofdmsync_golden.config.parts.schedule import Group, Loop, Step
from ofdmsync_golden.config.phase_noise.cfo_search import CfoSearchConfig
from ofdmsync_golden.config.phase_noise.cg_phase import CgPhaseConfig
from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
)
from ofdmsync_golden.config.phase_noise.circulant_prior import CirculantPriorConfig
from ofdmsync_golden.config.phase_noise.joint import JointConfig
from ofdmsync_golden.link.oscillators import GaussianPhaseNoise, WienerPhaseNoise
from ofdmsync_golden.link.phase_prior import PhasePrior, prior_covariance
from ofdmsync_golden.link.training_blocks import RepeatedBlock, known_block
from ofdmsync_golden.parameters import parameter, require, tunable


@dataclass(frozen=True, kw_only=True)
class JointCgConfig(JointConfig):
    """`joint-cg`: carrier offset, phase noise and channel from one block, by conjugate gradients.

    Moose's offset wraps at ±1 cycle a block, and the search covers ±`max_cfo`. Settings survive
    `last`.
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
    offset: Literal["moose", "search"] = parameter(
        "moose", "search is the full JCPCE, which needs no repeated training"
    )
    max_cfo: float = parameter(1.0, "the search covers ± this, in spacings", low=0.1, high=8)
    search_rounds: int = tunable(2, "of correcting the offset and solving again", low=1, high=8)

    def check(self) -> None:
        require(
            self.prior == "wiener" or (self.length >= 16 and self.length.bit_count() == 1),
            f"the training of {self.link} has {self.length} samples, and prior=gaussian takes a "
            "power of two from 16 up: use prior=wiener",
        )
        if self.search:
            require(
                self.prior == "wiener" and not self.weighted_cfo,
                "offset=search rests on the random walk, and weighs the offset itself: leave out "
                "prior=gaussian and weighted_cfo",
            )
            require(
                self.length % 2 == 0 and self.channel_taps < self.length,
                f"offset=search needs an even number of samples, and more of them than taps: the "
                f"training of {self.link} has {self.length}, for {self.channel_taps} taps",
            )
            require(
                self.search.max_cycles + 1 <= self.half,
                f"max_cfo is {self.max_cfo:g}, too near half the sample rate: lower it",
            )
        super().check()

    @cached_property
    def block(self) -> RepeatedBlock:
        block = known_block(self.link)
        require(
            block.copies == 2 or self.offset == "search",
            f"{self.link} has no training with two equal halves: set offset=search",
        )
        return block

    @cached_property
    def search(self) -> CfoSearchConfig | None:
        if self.offset == "moose":
            return None
        cycles = self.max_cfo * self.length / self.link.fft_size
        return CfoSearchConfig(core=self, max_cycles=cycles, rounds=self.search_rounds)

    @property
    def offset_looks(self) -> int:
        return math.ceil(self.search.max_cycles) if self.search else 1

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

    @property
    def estimate_steps(self) -> tuple[Step | Loop, ...]:
        if self.search:
            return self.search.steps(Group("solve", *self.phase_steps))
        return super().estimate_steps

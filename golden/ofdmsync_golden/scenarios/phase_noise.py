"""Base classes and error measures of the scenarios with phase noise and a Rayleigh channel."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.phase_noise.training_block import halves, noise_from_magnitudes
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import exponential_profile, rayleigh_taps
from ofdmsync_golden.link.oscillators import (
    DatasheetPhaseNoise,
    GaussianPhaseNoise,
    PhaseNoise,
    WienerPhaseNoise,
)
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Scenario, Trials
from ofdmsync_golden.standards.published_links import REFERENCE_RATE

MAX_SIZE = 4096
"""Direct solves hold N × N matrices."""


@dataclass(frozen=True, kw_only=True)
class PhaseNoiseScenario(Scenario):
    """The link, the channel and the oscillator."""

    link: Link | None = parameter(None, "the link whose training every trial uses")  # noqa: RUF009, RUF100
    size: int | None = parameter(None, "FFT size without a link: 64", low=8, high=MAX_SIZE)
    taps: int = parameter(10, "taps of the channel", low=1, high=MAX_SIZE)
    decay: float = parameter(4.0, "taps over which the channel's power falls by e", low=1e-3)
    phase_noise: Literal["wiener", "gaussian", "datasheet", "off"] = parameter(
        "wiener", "the oscillator: free-running, phase-locked, from dBc/Hz points, or clean"
    )
    step_deg: float = parameter(1.0, "wiener: rms step per sample, degrees", low=1e-4, high=180)
    rms_deg: float = parameter(4.0, "gaussian: rms phase, degrees", low=1e-4, high=1e4)
    corner_hz: float = parameter(100e3, "gaussian: 3 dB corner")
    offsets_hz: tuple[float, ...] = parameter(DatasheetPhaseNoise.offsets_hz, "datasheet: offsets")
    levels_dbc: tuple[float, ...] = parameter(DatasheetPhaseNoise.levels_dbc, "datasheet: dBc/Hz")
    sample_rate: float | None = parameter(None, "the link's, or else 20e6", low=1e-3)

    def check(self) -> None:
        if self.link is not None:
            require(
                self.size in (None, self.link.fft_size),
                f"size is {self.size}, but {self.link} has {self.link.fft_size}: leave size out",
            )
        require(
            self.fft_size % 2 == 0 and self.fft_size <= MAX_SIZE,
            f"the FFT size is {self.fft_size}: use an even one up to {MAX_SIZE}",
        )
        self.oscillator(self.phase_noise)

    @property
    def fft_size(self) -> int:
        return self.link.fft_size if self.link else self.size or 64

    def oscillator(self, kind: str, scale: float = 1.0) -> PhaseNoise:
        """The model of that kind, with its covariance times `scale`. "off" gives the Wiener one."""
        rate = self.sample_rate or (self.link.sample_rate if self.link else REFERENCE_RATE)
        if kind == "gaussian":
            rms_deg = self.rms_deg * scale**0.5
            return GaussianPhaseNoise(rms_deg=rms_deg, corner_hz=self.corner_hz, sample_rate=rate)
        if kind == "datasheet":
            levels = tuple(level + 10 * np.log10(scale) for level in self.levels_dbc)
            return DatasheetPhaseNoise(
                offsets_hz=self.offsets_hz, levels_dbc=levels, sample_rate=rate
            )
        return WienerPhaseNoise(step_deg=self.step_deg * scale**0.5)

    def draw_phase(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Real:
        # A clean oscillator draws too, so that the rest of each trial stays the same.
        return self.oscillator(self.phase_noise).draw(rng, shape) * (self.phase_noise != "off")

    def draw_channel(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
        return rayleigh_taps(rng, exponential_profile(self.taps, self.decay), shape)


@dataclass(frozen=True, kw_only=True)
class TrainingScenario(PhaseNoiseScenario):
    """Adds what the estimators assume, which can be set to differ from the truth."""

    assumed_taps: int | None = parameter(None, "taps that are estimated: the channel's", low=1)
    prior: Literal["true", "wiener", "gaussian"] = parameter("true", "the assumed oscillator")
    prior_scale: float = parameter(1.0, "factor on the assumed covariance", low=1e-4, high=1e4)
    noise_level: Literal["known", "magnitudes", "difference"] = parameter(
        "known", "where the noise variance comes from: the truth, or a comparison of the halves"
    )

    @property
    def estimated_taps(self) -> int:
        return self.assumed_taps or self.taps

    @property
    def batch(self) -> int:  # type: ignore[override]
        """Fewer trials at once where each has a large training matrix of its own."""
        entries = self.fft_size * max(self.taps, self.estimated_taps)
        return min(Scenario.batch, max(1, 2**22 // entries))

    @cached_property
    def assumed_oscillator(self) -> PhaseNoise:
        kind = self.phase_noise if self.prior == "true" else self.prior
        return self.oscillator(kind, self.prior_scale)

    def check_taps(self, half: int) -> None:
        require(
            max(self.taps, self.estimated_taps) <= half,
            f"taps is {self.taps} and assumed_taps {self.estimated_taps}, but the training repeats "
            f"after {half} samples: use at most that many",
        )

    def assumed_noise(self, samples: Complex, snr_db: float) -> Real:
        """The noise variance (...) that estimators are told, for equal halves (..., N)."""
        if self.noise_level == "known":
            return np.full(samples.shape[:-1], 10 ** (-snr_db / 10))
        if self.noise_level == "magnitudes":
            return noise_from_magnitudes(samples)
        first, second = halves(samples)
        rotation = np.exp(1j * np.angle(np.vecdot(first, second)))[..., None]
        return np.mean(np.abs(first * rotation - second) ** 2, axis=-1) / 2


def squared_error(estimate: Complex, truth: Complex, *, aligned: bool = True) -> Real:
    """‖estimate - truth‖² of each trial, after the best common rotation if `aligned`.

    The shorter is padded with zeros, so that missing and surplus taps both count.
    """
    length = max(estimate.shape[-1], truth.shape[-1])
    found, true = (_padded(values, length).reshape(len(values), -1) for values in (estimate, truth))
    if aligned:
        found = found * np.exp(1j * np.angle(np.vecdot(found, true)))[:, None]
    return np.sum(np.abs(found - true) ** 2, axis=-1)


def _padded(values: Complex, length: int) -> Complex:
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, length - values.shape[-1])])


def phase_error(phase: Real, trials: Trials) -> Real:
    """The mean squared error of a trajectory in rad², less the common phase of each block."""
    error = np.exp(1j * (phase - trials.truth["phase"]))
    about_mean = np.angle(error * error.sum(axis=-1, keepdims=True).conj())
    return np.var(about_mean, axis=-1).reshape(len(phase), -1).mean(axis=-1)


def total_phase(cfo: Real, phase: Real, fft_size: int) -> Real:
    """The offset's ramp plus the phase noise: only their sum can be observed."""
    return phase + 2 * np.pi * cfo[..., None] * np.arange(phase.shape[-1]) / fft_size

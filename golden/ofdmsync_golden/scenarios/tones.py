"""A tone in noise for the CORDICs, the oscillator and the correlator.

Every input is drawn already quantised, and the truth is the float method's answer. So a score holds
only a core's own error, relative to the power of that answer, and the float figure is zero.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.kernels.cordic import rotate, to_polar, wrap_turns
from ofdmsync_golden.floating.kernels.correlator import sliding_correlation
from ofdmsync_golden.floating.kernels.nco import derotate
from ofdmsync_golden.link.impairments import add_noise, quantise
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials


@dataclass(frozen=True, kw_only=True)
class ToneScenario(Scenario):
    """Each trial is a tone of random frequency and phase, plus noise."""

    method: ClassVar[str]
    scored: ClassVar[tuple[str, ...]]
    """The estimates whose relative errors are the scores."""
    default_trials = 200
    batch = 50

    input_bits: int = parameter(16, "bits of a sample", low=2, high=32)
    length: int = parameter(256, "samples in a trial", low=1, high=1 << 18)
    level_db: float = parameter(-12.0, "rms of tone and noise, in dBFS", low=-120, high=20)

    def observe(self, rng: np.random.Generator, samples: Complex) -> Arrays:
        """The kernel's inputs other than the samples."""
        return {}

    @abstractmethod
    def exact(self, observed: Arrays) -> Arrays: ...

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        frequency, phase = rng.uniform(-0.5, 0.5, (2, count))
        noisy = add_noise(rng, derotate(np.ones(self.length), frequency, phase), snr_db)
        gain = 10 ** (self.level_db / 20) / np.sqrt(1 + 10 ** (-snr_db / 10))
        samples = quantise(gain * noisy, self.input_bits)
        observed = {"samples": samples} | self.observe(rng, samples)
        return Trials(snr_db, observed, self.exact(observed))

    def methods(self) -> dict[str, Method]:
        return {self.method: self.exact}

    def scores(self) -> dict[str, Score]:
        return {x: Score(x, partial(_relative, x), f"relative error of {x}") for x in self.scored}


def _relative(estimate: str, found: Complex, trials: Trials) -> Real:
    truth = trials.truth[estimate]
    # A batch that quantises to silence has no power to compare with.
    power = np.mean(np.abs(truth) ** 2) or 1.0
    return np.mean(np.abs(found - truth) ** 2, axis=-1) / power


def random_turns(rng: np.random.Generator, bits: int, shape: tuple[int, ...]) -> Real:
    return rng.integers(1 << bits, size=shape) / 2**bits - 0.5


@dataclass(frozen=True, kw_only=True)
class RotationScenario(ToneScenario):
    """Each sample is turned by a random angle."""

    name = "rotation"
    method = "exact-rotation"
    scored = ("rotated",)
    angle_bits: int = parameter(18, "bits of an angle", low=1, high=48)

    def observe(self, rng: np.random.Generator, samples: Complex) -> Arrays:
        return {"angle": random_turns(rng, self.angle_bits, samples.shape)}

    def exact(self, observed: Arrays) -> Arrays:
        return {"rotated": rotate(observed["samples"], observed["angle"])}


@dataclass(frozen=True, kw_only=True)
class PolarScenario(ToneScenario):
    """Each sample's angle and magnitude."""

    name = "polar"
    method = "exact-polar"
    scored = ("magnitude",)

    def exact(self, observed: Arrays) -> Arrays:
        return dict(zip(("magnitude", "angle"), to_polar(observed["samples"]), strict=True))

    def scores(self) -> dict[str, Score]:
        def error(angle: Real, trials: Trials) -> Real:
            return np.mean(wrap_turns(angle - trials.truth["angle"]) ** 2, axis=-1)

        return {"angle": Score("angle", error, "angle error (turn²)")} | super().scores()


@dataclass(frozen=True, kw_only=True)
class DerotationScenario(ToneScenario):
    """A random frequency and phase are removed from each trial."""

    name = "derotation"
    method = "exact-derotation"
    scored = ("derotated",)
    phase_bits: int = parameter(24, "bits of frequency and phase", low=1, high=48)

    def observe(self, rng: np.random.Generator, samples: Complex) -> Arrays:
        frequency, phase = random_turns(rng, self.phase_bits, (2, len(samples)))
        return {"frequency": frequency, "phase": phase}

    def exact(self, observed: Arrays) -> Arrays:
        return {"derotated": derotate(**observed)}


@dataclass(frozen=True, kw_only=True)
class CorrelationScenario(ToneScenario):
    """Each trial is correlated with its own past, or with a random known sequence."""

    name = "correlation"
    method = "exact-correlation"
    scored = ("correlation", "energy")
    lag: int | None = parameter(16, "samples; none for a known sequence", low=1, high=1 << 16)
    window: int = parameter(48, "products in a sum", low=1, high=1 << 16)
    sliding: bool = parameter(True, "score every sum, rather than the final one")
    weight_bits: int = parameter(0, "bits of random weights; 0 for none", low=0, high=16)

    def check(self) -> None:
        require(
            self.length > (self.lag or 0),
            f"length is {self.length}: a trial must be longer than the lag of {self.lag}",
        )

    def observe(self, rng: np.random.Generator, samples: Complex) -> Arrays:
        observed = {}
        if self.lag is None:
            known = rotate(0.5, rng.random(samples.shape))
            observed["known"] = quantise(known, self.input_bits)
        if self.weight_bits:
            observed["weights"] = random_turns(rng, self.weight_bits, samples.shape) + 0.5
        return observed

    def exact(self, observed: Arrays) -> Arrays:
        samples, known = observed["samples"], observed.get("known")
        weights = observed.get("weights", 1)
        sums = sliding_correlation(
            samples, self.window, lag=self.lag or 0, known=known, weights=weights
        )
        energy = sliding_correlation(samples, self.window).real
        scored = slice(0 if self.sliding else -1, None)
        return {"correlation": sums[:, scored], "energy": energy[:, scored]}

"""Turned pilots through a receiver with I/Q imbalance, and a tone through the compensator."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.ports import Field
from ofdmsync_golden.floating.iq.compensator import compensate_iq
from ofdmsync_golden.floating.iq.pilot import fit_iq_compensator, nls_cfo, nls_noise, one_tone_cfo
from ofdmsync_golden.floating.kernels.nco import derotate
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_carrier
from ofdmsync_golden.link.iq_imbalance import IqImbalance
from ofdmsync_golden.link.multipath import apply_channel
from ofdmsync_golden.link.turned_pilot import TurnedPilot
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials, cfo_method
from ofdmsync_golden.scenarios.tones import ToneScenario, random_turns


@dataclass(frozen=True, kw_only=True)
class IqScenario(Scenario):
    """A trial is a run of pilot frames, each through a channel of unit power.

    Observed: `samples` [trial, frame, time]. Estimates: `cfo` [trial, frame] in the pilot's
    spacings, and `compensator` [trial, taps + 1], the taps and then the cross term.
    """

    name = "iq-imbalance"
    default_snr_db = (10, 15, 20, 25, 30)
    default_trials = 200
    batch = 50

    repeats: int = parameter(10, "symbols in the pilot", low=3, high=64)
    length: int = parameter(16, "samples of a symbol", low=2, high=256)
    prefix: int = parameter(8, "samples of its prefix", low=2, high=256)
    frames: int = parameter(16, "pilot frames in a trial", low=1, high=1024)
    taps: int = parameter(5, "of the compensator's filter", low=1, high=63)
    paths: int = parameter(3, "taps of equal mean power in the channel", low=1, high=64)
    same_channel: bool = parameter(False, "the frames of a trial share one channel")
    step: float = parameter(0.5, "Ω: radians of offset from repeat to repeat", low=-4, high=4)
    step_spread: float = parameter(0.0, "each trial adds up to ± this to Ω", low=0, high=4)
    phase_deg: float = parameter(5.0, "the receiver's phase error", low=-60, high=60)
    response: tuple[float, ...] = parameter((0.021, 1.05, -0.042), "Q's filter over I's, centred")
    noise_first: bool = parameter(False, "the noise passes through the imbalance too")

    def check(self) -> None:
        self.pilot.filter_window(self.taps)
        self.imbalance.check()

    @property
    def pilot(self) -> TurnedPilot:
        return TurnedPilot(repeats=self.repeats, length=self.length, prefix=self.prefix)

    @property
    def imbalance(self) -> IqImbalance:
        return IqImbalance(phase_deg=self.phase_deg, response=self.response)

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        steps = self.step + self.step_spread * rng.uniform(-1, 1, (count, 1))
        cfo = np.tile(steps / self.pilot.radians_per_spacing, self.frames)
        channel = complex_noise(rng, (count, 1 if self.same_channel else self.frames, self.paths))
        channel /= np.linalg.norm(channel, axis=-1, keepdims=True)
        channel = channel * np.exp(2j * np.pi * rng.random((count, self.frames, 1)))
        clean = shift_carrier(apply_channel(self.pilot.samples, channel), cfo, self.length)
        if self.noise_first:
            samples = self.imbalance.apply(add_noise(rng, clean, snr_db))
        else:
            samples = add_noise(rng, self.imbalance.apply(clean), snr_db)
        return Trials(snr_db, {"samples": samples}, {"cfo": cfo})

    def methods(self) -> dict[str, Method]:
        return {
            "iq-debiased": partial(self._fit, debiased=True),
            "iq-plain": self._fit,
            "iq-padded": partial(self._fit, padded=True),
            "iq-uncompensated": _uncompensated,
            "nls-cfo": cfo_method(nls_cfo, self.pilot),
            "one-tone-cfo": cfo_method(one_tone_cfo, self.pilot),
        }

    def scores(self) -> dict[str, Score]:
        def image(estimate: Real, trials: Trials) -> Real:
            return self.imbalance.image_level(estimate[:, :-1], estimate[:, -1])

        def offset(unit: float, estimate: Real, trials: Trials) -> Real:
            return np.mean((unit * (estimate - trials.truth["cfo"])) ** 2, axis=-1)

        step = partial(offset, self.pilot.radians_per_spacing)
        return {
            "image": Score("compensator", image, "image level"),
            "cfo": Score("cfo", partial(offset, 1), "CFO MSE (spacings²)"),
            "step": Score("cfo", step, "MSE of Ω (rad²)"),
        }

    def _fit(self, observed: Arrays, debiased: bool = False, padded: bool = False) -> Arrays:
        frames, pilot = observed["samples"], self.pilot
        cfo = nls_cfo(frames, pilot)
        noise = nls_noise(frames, pilot, cfo) if debiased else 0.0
        taps, cross = fit_iq_compensator(frames, pilot, cfo, self.taps, noise=noise, padded=padded)
        return {"cfo": cfo, "compensator": np.column_stack([taps, cross])}


def _uncompensated(observed: Arrays) -> Arrays:
    return {"compensator": np.tile([1.0, 0.0], (len(observed["samples"]), 1))}


@dataclass(frozen=True, kw_only=True)
class CompensationScenario(ToneScenario):
    """Each trial passes through a random compensator, and loses a random frequency."""

    name = "iq-compensation"
    method = "exact-compensation"
    scored = ("corrected",)
    taps: int = parameter(5, "of the filter", low=1, high=63)
    coefficient_bits: int = parameter(16, "bits of a coefficient", low=4, high=32)
    phase_bits: int = parameter(24, "bits of the frequency", low=1, high=48)
    derotate: bool = parameter(True, "whether a frequency is removed")

    def observe(self, rng: np.random.Generator, samples: Complex) -> Arrays:
        field = Field("coefficient", self.coefficient_bits, point=self.coefficient_bits - 2)
        unit = np.eye(self.taps + 1)[self.taps // 2]
        coefficients = unit + rng.uniform(-0.1, 0.1, (len(samples), self.taps + 1))
        turns = random_turns(rng, self.phase_bits, (len(samples),))
        return {
            "compensator": field.value(field.code(coefficients)),
            "frequency": turns * self.derotate,
        }

    def exact(self, observed: Arrays) -> Arrays:
        coefficients = observed["compensator"]
        balanced = compensate_iq(observed["samples"], coefficients[:, :-1], coefficients[:, -1])
        return {"corrected": derotate(balanced, observed["frequency"])}

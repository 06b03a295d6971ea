"""Frames of signal and noise from an ADC, scored against their DFT in double precision."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.kernels.fft import dft
from ofdmsync_golden.link.impairments import add_noise, complex_noise, quantise
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials


@dataclass(frozen=True, kw_only=True)
class FftScenario(Scenario):
    """The figure is minus the signal to quantisation noise ratio of the transform."""

    name = "fft-frames"
    default_snr_db = (0, 20, 40)
    default_trials = 250

    size: int = parameter(64, "points in a frame", low=2, high=8192)
    input_bits: int = parameter(16, "bits of the ADC", low=2, high=24)
    inverse: bool = parameter(False, "the inverse transform")
    signal: Literal["gaussian", "tone"] = parameter(
        "gaussian", "white, like OFDM, or one tone of random frequency"
    )
    level_db: float = parameter(
        -15, "rms of each part of signal plus noise, against full scale", low=-90, high=20
    )

    @property
    def _power(self) -> float:
        return float(2 * 10 ** (self.level_db / 10))

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        if self.signal == "tone":
            frequency, phase = rng.random((2, count, 1))
            signal = np.exp(2j * np.pi * (frequency * np.arange(self.size) + phase))
        else:
            signal = complex_noise(rng, (count, self.size))
        gain = np.sqrt(self._power / (1 + 10 ** (-snr_db / 10)))
        observed = {"samples": quantise(gain * add_noise(rng, signal, snr_db), self.input_bits)}
        return Trials(snr_db, observed, self._transform(observed))

    def methods(self) -> dict[str, Method]:
        return {"double-dft": self._transform}

    def scores(self) -> dict[str, Score]:
        return {"bins": Score("bins", self._error, "error power over input power")}

    def _transform(self, observed: Arrays) -> Arrays:
        return {"bins": dft(observed["samples"], inverse=self.inverse)}

    def _error(self, bins: Complex, trials: Trials) -> Real:
        return np.mean(np.abs(bins - trials.truth["bins"]) ** 2, axis=-1) / self._power

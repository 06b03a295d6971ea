"""Fading seen through a grid of pilots: example 6 of "PHY Layer Issues: System Imperfections"."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.wiener import robust_statistics
from ofdmsync_golden.floating.channel.estimator import MAX_FACTOR, ChannelEstimator
from ofdmsync_golden.floating.channel.learning import learn_statistics
from ofdmsync_golden.floating.channel.separable import least_squares_linear, mmse_separable
from ofdmsync_golden.floating.channel.wiener import mmse_1d, mmse_2d, mmse_local
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.link.pilot_block import PilotBlock
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials

Design = Callable[[Complex, ChannelStatistics, float], ChannelEstimator]


@dataclass(frozen=True, kw_only=True)
class PilotGridScenario(PilotBlock, Scenario):
    """Blocks of carriers, with no interference between them. The SNR is per carrier.

    Observed: `carriers` (trial, symbol, FFT bin), and `noise_variance`, which is taken as known
    unless the statistics are learnt. Estimates: `channel`, shaped like `carriers`.
    """

    name = "pilot-grid"
    default_snr_db = (0, 10, 20, 30, 40)
    default_trials = 400
    batch = 50

    statistics: Literal["given", "learnt"] = parameter(
        "given", "learnt: from the pilots of each batch of 50 blocks, with the noise level"
    )
    design_snr_db: float | None = parameter(
        None, "the SNR that given designs assume; none: the true one", low=-30, high=100
    )
    frequency_noise: float | None = parameter(
        None, "what a second stage is designed for; none: the error of the first", low=0
    )
    robust_taps: int = parameter(32, "equal taps of the robust design", low=1, high=1024)
    robust_doppler: float = parameter(0.05, "its flat Doppler spectrum's edge", low=0, high=0.5)
    local_carriers: int = parameter(12, "the local form's reach in carriers", low=0, high=64)
    local_symbols: int = parameter(8, "the local form's reach in symbols", low=0, high=64)

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        channel = self.channel.draw(rng, self.link.fft_size, (count,))
        data = self.link.data_mask(self.symbols) & (not self.training)
        sent = self.pilots + data * random_points(rng, "qpsk", channel.shape)
        observed = {
            "carriers": add_noise(rng, channel * sent, snr_db),
            "noise_variance": np.full(count, 10 ** (-snr_db / 10)),
        }
        return Trials(snr_db, observed, {"channel": channel})

    def methods(self) -> dict[str, Method]:
        return {name: partial(self._estimate, name) for name in self._designs()}

    def scores(self) -> dict[str, Score]:
        label = "mean squared error of the channel"
        size = np.count_nonzero(self.pilots) * self.symbols * len(self.channel.delays)
        bound = self._bound if size <= MAX_FACTOR else None
        return {"channel": Score("channel", self._error, label, bound=bound)}

    def predicted_error(self, method: str, noise_variance: float) -> float:
        """What a method's score comes to over many trials, with given statistics."""
        estimator = _designed_estimator(self, method, noise_variance)
        errors = estimator.error(self.channel, noise_variance)
        return float(np.nanmean(errors[:, list(self.link.carriers)]))

    def design(self, method: str, statistics: ChannelStatistics, noise: float) -> ChannelEstimator:
        return self._designs()[method](self.pilots, statistics, noise)

    def _designs(self) -> dict[str, Design]:
        robust = robust_statistics(self.symbols, self.robust_taps, self.robust_doppler)
        two_stages = partial(mmse_separable, frequency_noise=self.frequency_noise)
        return {
            "least-squares-linear": lambda pilots, _, __: least_squares_linear(pilots),
            "mmse-2d": mmse_2d,
            "mmse-2d-robust": lambda pilots, _, noise: mmse_2d(pilots, robust, noise),
            "mmse-local": partial(
                mmse_local, carriers=self.local_carriers, symbols=self.local_symbols
            ),
            "mmse-1d": mmse_1d,
            "mmse-separable": two_stages,
            "mmse-interpolated": partial(two_stages, interpolate="mmse"),
            "mmse-fft": partial(two_stages, interpolate="fft"),
            "mmse-fir": partial(two_stages, interpolate="fir"),
        }

    def _estimate(self, method: str, observed: Arrays) -> Arrays:
        received = observed["carriers"]
        if self.statistics == "given":
            estimator = _designed_estimator(self, method, float(observed["noise_variance"][0]))
        else:
            # Any delay that the prefix allows, as long as pilots are left to measure the noise.
            taps = min(self.link.prefix, 3 * np.count_nonzero(self.pilots, axis=1).max() // 4)
            learnt = learn_statistics(received, self.pilots, max(taps, 1), self.first_tap)
            estimator = self.design(method, *learnt)
        return {"channel": estimator(received)}

    def _error(self, estimate: Complex, trials: Trials) -> Real:
        """Over the active carriers of the symbols that the method estimates."""
        errors = abs(estimate - trials.truth["channel"])[..., list(self.link.carriers)] ** 2
        return np.asarray(np.ma.masked_invalid(errors.mean(axis=-1)).mean(axis=-1).filled(np.nan))

    def _bound(self, trials: Trials) -> Real:
        return np.full(len(trials.truth["channel"]), _mmse_bound(self, trials.noise_variance))


@lru_cache(maxsize=16)
def _designed_estimator(scenario: PilotGridScenario, method: str, noise: float) -> ChannelEstimator:
    if scenario.design_snr_db is not None:
        noise = 10 ** (-scenario.design_snr_db / 10)
    return scenario.design(method, scenario.channel, noise)


@lru_cache(maxsize=64)
def _mmse_bound(scenario: PilotGridScenario, noise: float) -> float:
    return scenario.updated({"design_snr_db": None}).predicted_error("mmse-2d", noise)

"""Fading with a common phase error: example 8 of "PHY Layer Issues: System Imperfections"."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.common_phase import Cost, continuous_pilots
from ofdmsync_golden.floating.channel.estimator import ChannelEstimator
from ofdmsync_golden.floating.channel.separable import mmse_separable
from ofdmsync_golden.floating.phase_noise.cpe_joint import cpe_aware_channel, joint_common_phase
from ofdmsync_golden.floating.phase_noise.cpe_pilot import pilot_common_phase
from ofdmsync_golden.link.dttb_spectrum import CONTINUOUS_LINK, DttbSpectrum
from ofdmsync_golden.link.fading import ChannelStatistics
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.link.multipath import uniform_profile
from ofdmsync_golden.link.pilot_block import PilotBlock
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials


@dataclass(frozen=True, kw_only=True)
class CommonPhaseScenario(PilotBlock, DttbSpectrum, Scenario):
    """Blocks of carriers, each symbol rotated by its common phase. The SNR is per carrier.

    Observed: `carriers` (trial, symbol, FFT bin) and `noise_variance`. Two references also see
    what a receiver cannot: `known_channel` and `known_phase`.
    Estimates: `channel`, the channel times exp(j phase), or `phase` in radians.
    """

    name = "common-phase"
    default_snr_db = (10, 20, 30, 40)
    default_trials = 400
    batch = 50

    link: Link = parameter(CONTINUOUS_LINK, "the carriers and their pilots")
    symbols: int = parameter(20, "symbols in a block", low=1, high=64)
    profile: Literal["exponential", "uniform", "typical-urban"] = parameter(
        "typical-urban", "the true delay profile"
    )
    doppler: float = parameter(0.05, "the Doppler shift times the symbol period", low=0, high=0.5)
    assumed_taps: int | None = parameter(
        64, "equal taps that the frequency stage assumes; none: the true profile", low=1, high=1024
    )
    phase_noise: float = parameter(1.0, "multiplies the spectrum's power; 0: none", low=0, high=1e6)
    ici: bool = parameter(False, "add the interference between carriers, as white noise")
    steps: int = parameter(200, "of the joint scheme's iteration", low=0, high=10_000)
    cost: Cost = parameter("likelihood", "what the joint scheme optimises")
    filter_continuous: bool = parameter(
        False, "the time filter uses the continuous pilots too, not only the scattered pattern"
    )
    scattered: bool = parameter(False, "the phase with a known channel uses scattered pilots too")

    def check(self) -> None:
        PilotBlock.check(self)
        DttbSpectrum.check(self)
        require(
            (self.assumed_taps or 0) <= self.link.fft_size,
            f"assumed_taps is {self.assumed_taps}: {self.link} resolves {self.link.fft_size}",
        )

    @cached_property
    def assumed(self) -> ChannelStatistics:
        """The channel statistics that the filters are designed for."""
        if self.assumed_taps is None:
            return self.channel
        return replace(self.channel, profile=uniform_profile(self.assumed_taps))

    @cached_property
    def _phase_cholesky(self) -> Real:
        covariance = self.cpe_covariance(self.link, self.symbols)
        return np.linalg.cholesky(covariance + 1e-9 * np.diag(np.diag(covariance)))

    @cached_property
    def _interference(self) -> float:
        return self.phase_noise * self.ici_variance(self.link) if self.ici else 0

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        channel = self.channel.draw(rng, self.link.fft_size, (count,))
        data = self.link.data_mask(self.symbols) & (not self.training)
        sent = self.pilots + data * random_points(rng, "qpsk", channel.shape)
        variance = 10 ** (-snr_db / 10) + self._interference
        without_cpe = channel * sent + np.sqrt(variance) * complex_noise(rng, channel.shape)
        white = rng.standard_normal((count, self.symbols))
        phase = np.sqrt(self.phase_noise) * white @ self._phase_cholesky.T
        phasor = np.exp(1j * phase)[..., None]
        observed = {
            "carriers": without_cpe * phasor,
            "noise_variance": np.full(count, variance),
            "known_channel": channel,
            "known_phase": phase,
        }
        return Trials(snr_db, observed, {"channel": channel * phasor, "phase": phase})

    def methods(self) -> dict[str, Method]:
        return {
            "joint-phase-wiener": self._joint,
            "wiener-ignoring-phase": self._ignoring_phase,
            "wiener-then-phase": self._wiener_then_phase,
            "known-phase-wiener": self._known_phase,
            "known-channel-phase": self._known_channel,
        }

    def scores(self) -> dict[str, Score]:
        channel = "mean squared error of the turned channel"
        phase = "mean squared error of the phase, rad²"
        return {
            "channel": Score("channel", self._channel_error, channel),
            "phase": Score("phase", _phase_error, phase, bound=self._bound),
        }

    @property
    def filtered_pilots(self) -> Complex:
        """The pilots [symbol, FFT bin] that the channel filter reads."""
        groups = tuple(group for group in self.link.pilots if not all(group.sequence))
        if self.filter_continuous or self.training or not groups:
            return self.pilots
        return self.pilots * (replace(self.link, pilots=groups).pilot_grid(self.symbols) != 0)

    @property
    def _phase_pilots(self) -> Complex:
        return self.pilots if self.scattered else continuous_pilots(self.pilots)

    def _filter(self, observed: Arrays) -> ChannelEstimator:
        return _separable(self, float(observed["noise_variance"][0]))

    def _ignoring_phase(self, observed: Arrays) -> Arrays:
        """The source's scheme A: the Wiener filter alone."""
        return {"channel": self._filter(observed)(observed["carriers"])}

    def _wiener_then_phase(self, observed: Arrays) -> Arrays:
        """The source's scheme B: the pilots' common phase against scheme A's channel."""
        channel = self._ignoring_phase(observed)["channel"]
        phase = pilot_common_phase(observed["carriers"], channel, self._phase_pilots)
        return {"channel": channel * np.exp(1j * phase)[..., None]}

    def _joint(self, observed: Arrays) -> Arrays:
        received, noise = observed["carriers"], observed["noise_variance"][0]
        phase = joint_common_phase(
            received, self.pilots, self.assumed, noise, self.steps, self.cost
        )
        return {"channel": cpe_aware_channel(self._filter(observed), received, phase)}

    def _known_phase(self, observed: Arrays) -> Arrays:
        """Its error is that of a link without phase noise."""
        received, phase = observed["carriers"], observed["known_phase"]
        return {"channel": cpe_aware_channel(self._filter(observed), received, phase)}

    def _known_channel(self, observed: Arrays) -> Arrays:
        received, channel = observed["carriers"], observed["known_channel"]
        return {"phase": pilot_common_phase(received, channel, self._phase_pilots)}

    def _channel_error(self, estimate: Complex, trials: Trials) -> Real:
        errors = abs(estimate - trials.truth["channel"])[..., list(self.link.carriers)] ** 2
        return np.asarray(errors.mean(axis=(-2, -1)))

    def _bound(self, trials: Trials) -> Real:
        """Cramér-Rao, with the channel known and nothing assumed of the phase."""
        energy = np.sum(abs(trials.truth["channel"] * self._phase_pilots) ** 2, axis=-1)
        return np.asarray(trials.observed["noise_variance"] * np.mean(0.5 / energy, axis=-1))


def _phase_error(estimate: Real, trials: Trials) -> Real:
    error = np.angle(np.exp(1j * (estimate - trials.truth["phase"])))
    return np.asarray(np.mean(error**2, axis=-1))


@lru_cache(maxsize=16)
def _separable(scenario: CommonPhaseScenario, noise: float) -> ChannelEstimator:
    return mmse_separable(scenario.filtered_pilots, scenario.assumed, noise)

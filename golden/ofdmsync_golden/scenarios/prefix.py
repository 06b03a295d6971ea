"""Data symbols over Rayleigh multipath, with known timing: the setting of Mo et al.

`observed["samples"]` is [trial, time], from the first sample of a prefix, and the noise level is
in `observed["noise_variance"]`. The estimate is `cfo`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design import prefix_weights as design
from ofdmsync_golden.floating.cfo.prefix import known_timing as estimators
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel, exponential_profile, rayleigh_taps
from ofdmsync_golden.link.waveform import modulate, random_grid
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials
from ofdmsync_golden.standards.published_links import PUBLISHED_LINK

_BOUND_CHANNELS = 25
"""Of each batch: the bound costs a matrix inverse for each."""
_BOUND_SAMPLES = 192
_DECAY_STEP = 0.01
_ROW_POWERS = 4.0 ** np.arange(8)
"""The least received power, over that of the noise, that each row of stored weights serves."""
_BLIND_ROW = 2


@dataclass(frozen=True, kw_only=True)
class PrefixScenario(Scenario):
    """The carrier offset from the cyclic prefix alone."""

    name = "prefix"
    default_trials = 4000

    link: Link = parameter(PUBLISHED_LINK, "its data symbols are sent")
    prefix: int | None = parameter(None, "replaces the link's", low=1, high=4096)
    symbols: int = parameter(1, "observed in each trial", low=1, high=64)
    cfo: float = parameter(0.2, "in carrier spacings", low=-64, high=64)
    taps: int | None = parameter(None, "none: 3/4 of the link's prefix", low=1, high=4096)
    decay: float | None = parameter(
        None, "tap l has power exp(-l / decay); none: 5/16 of the link's prefix", low=0.01
    )
    assumed_taps: int | None = parameter(None, "none: the true number", low=1, high=4096)
    assumed_decay: float | None = parameter(None, "none: the true one", low=0.01)
    assumed_profile: Literal["exponential", "uniform"] = parameter("exponential", "of tap powers")
    noise_factor: float = parameter(1.0, "assumed over true noise power", low=1e-3, high=1e3)

    def check(self) -> None:
        require(self.link.prefix, f"{self.link} has no prefix: choose a link with one")
        _ = self.sent_link

    @cached_property
    def sent_link(self) -> Link:
        return self.link.updated({"prefixes": (self.prefix,)}) if self.prefix else self.link

    @property
    def _profile(self) -> Real:
        taps = self.taps or design.default_taps(self.link)
        return exponential_profile(taps, self.decay or design.default_decay(self.link))

    @property
    def _assumed_decay(self) -> float:
        if self.assumed_profile == "uniform":
            return np.inf
        return self.assumed_decay or self.decay or design.default_decay(self.link)

    @property
    def _assumed_taps(self) -> int:
        return self.assumed_taps or len(self._profile)

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        link = self.sent_link
        channel = rayleigh_taps(rng, self._profile, (count,))
        earlier = channel.shape[-1] // link.symbol_length + 1
        before, own = (
            modulate(link, random_grid(link, rng, count, n)) for n in (earlier, self.symbols)
        )
        sent = np.concatenate([before[:, -channel.shape[-1] :], own], axis=-1)
        faded = apply_channel(sent, channel)[:, -own.shape[-1] :]
        samples = add_noise(rng, shift_carrier(faded, self.cfo, link.fft_size), snr_db)
        noise = np.full(count, self.noise_factor * 10 ** (-snr_db / 10))
        return Trials(snr_db, {"samples": samples, "noise_variance": noise}, {"channel": channel})

    def methods(self) -> dict[str, Method]:
        return {
            "prefix-ml": self._ml,
            "prefix-flat": lambda observed: self._weighted(observed, np.ones(1)),
            "prefix-clean": self._clean,
            "prefix-rows": self._rows,
            "prefix-one-row": lambda observed: self._weighted(observed, self._stored[_BLIND_ROW]),
        }

    def scores(self) -> dict[str, Score]:
        bounded = self.symbols == 1 and self.sent_link.symbol_length <= _BOUND_SAMPLES
        bound = self._bound if bounded else None
        label = "mean squared error of the offset, spacings²"
        slope_label = "mean square of d offset / d assumed decay"
        return {
            "cfo": Score("cfo", lambda cfo, _: _wrapped(cfo - self.cfo) ** 2, label, bound=bound),
            "sensitivity": Score("slope", lambda slope, _: slope**2, slope_label),
        }

    def _bound(self, trials: Trials) -> Real:
        channels = trials.truth["channel"][:_BOUND_CHANNELS]
        return estimators.prefix_cfo_bound(self.sent_link, channels, trials.noise_variance)

    def _symbols(self, observed: Arrays) -> Complex:
        """[trial, symbol, time], with every prefix cut to the shortest."""
        link = self.sent_link
        times = link.symbol_starts(self.symbols)[:, None] + np.arange(-link.prefix, link.fft_size)
        return observed["samples"][:, times]

    def _weighted(self, observed: Arrays, weights: Real) -> Arrays:
        return {"cfo": estimators.prefix_cfo(self._symbols(observed), self.link.fft_size, weights)}

    def _ml(self, observed: Arrays) -> Arrays:
        symbols, noise = self._symbols(observed), observed["noise_variance"][0]
        profiles = (
            exponential_profile(self._assumed_taps, self._assumed_decay * (1 + change))
            for change in (-_DECAY_STEP, 0, _DECAY_STEP)
        )
        below, cfo, above = (
            estimators.prefix_ml_cfo(symbols, self.link.fft_size, profile, noise)
            for profile in profiles
        )
        step = 2 * _DECAY_STEP * self._assumed_decay
        return {"cfo": cfo, "slope": _wrapped(above - below) / step}

    def _clean(self, observed: Arrays) -> Arrays:
        weights = design.clean_prefix_weights(self._assumed_taps, self.sent_link.prefix)
        return self._weighted(observed, weights)

    @property
    def _stored(self) -> Real:
        profile = exponential_profile(self._assumed_taps, self._assumed_decay)
        return design.stored_weights(profile, self.sent_link.prefix, 2 * _ROW_POWERS - 1)

    def _rows(self, observed: Arrays) -> Arrays:
        power = np.mean(np.abs(self._symbols(observed)[..., self.sent_link.prefix :]) ** 2, (1, 2))
        row = np.searchsorted(_ROW_POWERS[1:], power / observed["noise_variance"], side="right")
        return self._weighted(observed, self._stored[row])


def _wrapped(cfo: Real) -> Real:
    return (cfo + 0.5) % 1 - 0.5

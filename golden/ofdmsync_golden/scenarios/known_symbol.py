"""One known symbol over Rayleigh multipath, with known timing.

`observed["samples"]` is [trial, time]: the symbol without its prefix. The estimate is `cfo`.
"""

from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.floating.cfo.pilot import (
    known_symbol_cfo,
    known_symbol_cfo_bound,
    used_carrier_cfo,
)
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel, exponential_profile, rayleigh_taps
from ofdmsync_golden.link.training_pair import known_symbol_matrix, required_symbol
from ofdmsync_golden.link.waveform import preamble_samples
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Method, Scenario, Score, Trials, cfo_error, cfo_method
from ofdmsync_golden.standards.presets import preset


@dataclass(frozen=True, kw_only=True)
class KnownSymbolScenario(Scenario):
    """The carrier offset from one training symbol."""

    name = "known-symbol"
    default_snr_db = (10, 20, 30)

    link: Link = parameter(preset("wifi"), "gives the known symbol")
    cfo: float = parameter(0.2, "the mean offset, in carrier spacings", low=-64, high=64)
    cfo_spread: float = parameter(0.0, "offsets are uniform within this of `cfo`", low=0, high=64)
    taps: int = parameter(8, "length of the channel", low=1, high=256)
    assumed_taps: int | None = parameter(
        None, "the length that the ML estimator allows; none: the true one", low=1, high=256
    )
    decay: float = parameter(2.0, "tap l has power in proportion to exp(-l / decay)", low=0.01)
    step: float = parameter(1 / 32, "of the search grid, in spacings", low=1 / 1024, high=0.25)

    def check(self) -> None:
        known_symbol_matrix(self.link, max(self.taps, self.fitted_taps))

    @property
    def fitted_taps(self) -> int:
        return self.assumed_taps or self.taps

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        link, start = self.link, required_symbol(self.link).start
        profile = exponential_profile(self.taps, self.decay)
        channel = rayleigh_taps(rng, profile, (count, link.antennas))
        cfo = self.cfo + self.cfo_spread * rng.uniform(-1, 1, count)
        sent = preamble_samples(link)[:, max(start - self.taps, 0) : start + link.fft_size]
        symbol = apply_channel(sent, channel).sum(axis=1)[:, -link.fft_size :]
        samples = add_noise(rng, shift_carrier(symbol, cfo, link.fft_size), snr_db)
        return Trials(snr_db, {"samples": samples}, truth={"cfo": cfo, "channel": channel})

    def methods(self) -> dict[str, Method]:
        link, step = self.link, self.step
        return {
            "known-symbol-ml": cfo_method(known_symbol_cfo, link, self.fitted_taps, step=step),
            "used-carrier-energy": cfo_method(used_carrier_cfo, link, step=step),
        }

    def scores(self) -> dict[str, Score]:
        def bound(trials: Trials) -> Real:
            return known_symbol_cfo_bound(trials.truth["channel"], self.link, trials.noise_variance)

        return {"cfo": Score("cfo", cfo_error, "CFO MSE", bound=bound, gross=0.5**2)}

"""Bursts at unknown times, with unknown offsets and DC, as a receiver's front end meets them."""

from dataclasses import dataclass

import numpy as np

from ofdmsync_golden.arrays import Real
from ofdmsync_golden.config.sync.acquire import AcquireConfig
from ofdmsync_golden.floating.sync.acquire import acquire_bursts, acquire_cfo_bound
from ofdmsync_golden.link.impairments import add_dc, add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import apply_channel, exponential_profile, rayleigh_taps
from ofdmsync_golden.link.waveform import random_bursts
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Arrays, Method, Score, Trials, cfo_error
from ofdmsync_golden.scenarios.bursts import AntennaScenario
from ofdmsync_golden.standards.presets import preset

_DATA_SYMBOLS = 3
_TIMING_TOLERANCE = 4


@dataclass(frozen=True, kw_only=True)
class AcquisitionScenario(AntennaScenario):
    """One burst in each trial, with noise before and after it.

    Observed: `samples` [trial, time] or [trial, antenna, time], with full scale 1.
    Estimates: `cfo` in subcarrier spacings and `sample`, the known symbol's first on the strongest
    path, both of the first detection.
    """

    name = "acquisition"
    default_snr_db = (3, 5, 10, 20, 30)

    link: Link = parameter(preset("wifi"), "the bursts' link")
    max_cfo: float | None = parameter(None, "widens the range, in spacings", low=0, high=256)
    cfo_share: float = parameter(0.8, "offsets fill this share of the range", low=0, high=4)
    level_db: float = parameter(-20.0, "the burst's rms against full scale", low=-100, high=20)
    dc_db: float = parameter(0.0, "DC against the burst's rms", low=-200, high=60)
    decay: float = parameter(0.0, "of Rayleigh taps, in samples; 0 is one path", low=0, high=1000)

    @property
    def _config(self) -> AcquireConfig:
        return AcquireConfig(
            link=self.link,
            max_cfo=self.max_cfo,
            receive_antennas=self.receive_antennas,
            advance=0,
            burst_samples=1,
        )

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        config, size = self._config, self.link.fft_size
        drawn = random_bursts(self.link, rng, count, _DATA_SYMBOLS)
        bursts = drawn.antenna_samples if self.link.spatial else drawn.samples[:, None]
        _, senders, length = bursts.shape
        starts = rng.integers(size, 3 * size, count)
        sent = np.zeros((count, senders, length + 3 * size + config.detector.delay), complex)
        np.put_along_axis(sent, starts[:, None, None] + np.arange(length), bursts, -1)
        paths = count, self.receive_antennas, senders
        taps = np.ones((*paths, 1), complex)
        if self.decay:
            taps = rayleigh_taps(
                rng, exponential_profile(int(6 * self.decay) + 1, self.decay), paths
            )
        taps = self._levelled(taps) * np.sqrt(senders)
        starts += np.sum(abs(taps) ** 2, axis=(1, 2)).argmax(-1)
        cfo = rng.uniform(-1, 1, count) * self.cfo_share * config.cfo_range
        taps *= np.exp(2j * np.pi * rng.random((*paths, 1)))
        shifted = shift_carrier(apply_channel(sent[:, None], taps).sum(axis=2), cfo[:, None], size)
        received = add_dc(add_noise(rng, shifted, snr_db), self.dc_db, rng.random(paths[:2]))
        truth = {"cfo": cfo, "sample": starts + config.known.start}
        return Trials(
            snr_db, {"samples": self._observed(received) * 10 ** (self.level_db / 20)}, truth
        )

    def methods(self) -> dict[str, Method]:
        return {"detect-match-moose": self._acquire}

    def scores(self) -> dict[str, Score]:
        config = self._config

        def bound(trials: Trials) -> Real:
            snr_db = trials.snr_db + 10 * np.log10(np.mean(self._receive_gains**2))
            return np.full(len(trials.truth["cfo"]), acquire_cfo_bound(config, snr_db))

        def missed(sample: Real, trials: Trials) -> Real:
            return 1.0 - (np.abs(sample - trials.truth["sample"]) <= _TIMING_TOLERANCE)

        label = "CFO error (subcarrier spacings²)"
        gross = (self.link.fft_size / (4 * config.offset.lag)) ** 2
        return {
            "cfo": Score("cfo", cfo_error, label, bound=bound, gross=gross, without_gross=True),
            "missed": Score("sample", missed, "share of bursts missed"),
        }

    def _acquire(self, observed: Arrays) -> Arrays:
        config = self._config
        firsts = [next(acquire_bursts(config, [row]), {}) for row in observed["samples"]]
        return {
            key: np.array([found.get(key, np.nan) for found in firsts]) for key in ("cfo", "sample")
        }

"""The offset from data symbols alone: by their virtual carriers, and by their pilots.

Source: "PHY Layer Issues: System Imperfections" (a book chapter), section 3.1. Its examples leave
the channel and the modulation open; they are completed here.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.design.carriers import null_mask, pilot_phasors
from ofdmsync_golden.floating.cfo.null import null_adaptive_cfo, null_root_cfo, null_search_cfo
from ofdmsync_golden.floating.cfo.track import pilot_pair_cfo, track_carrier
from ofdmsync_golden.link import multipath
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.waveform import modulate, random_grid
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Method, Scenario, Score, Trials, cfo_error, cfo_method
from ofdmsync_golden.standards.presets import preset
from ofdmsync_golden.standards.published_links import guard_band_link

SLIP = 0.5
"""An error above this many spacings is a slip."""

_CFO_SCORE = Score("cfo", cfo_error, "CFO MSE, spacings²", gross=SLIP**2)
_MAX_SAMPLES = 1 << 17


@dataclass(frozen=True, kw_only=True)
class DataSymbolScenario(Scenario):
    """Random data symbols through static Rayleigh taps. The SNR is per sample.

    Observed: `samples` [trial, time], from the end of the first prefix. Estimates: `cfo` [trial].
    """

    default_snr_db = (10, 20, 30)

    link: Link
    symbols: int
    cfo: float
    taps: int
    cfo_spread: float = parameter(0.0, "the offset is uniform within this of `cfo`", low=0)

    def check(self) -> None:
        most = _MAX_SAMPLES // self.link.symbol_length
        require(self.symbols <= most, f"symbols is {self.symbols}: on {self.link}, at most {most}")

    @property
    @abstractmethod
    def profile(self) -> Real:
        """The mean power of each tap."""

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        link = self.link
        sent = modulate(link, random_grid(link, rng, count, self.symbols))
        faded = multipath.apply_channel(sent, multipath.rayleigh_taps(rng, self.profile, (count,)))
        cfo = self.cfo + self.cfo_spread * rng.uniform(-1, 1, count)
        shifted = shift_carrier(faded[:, link.prefixes[0] :], cfo, link.fft_size)
        return Trials(snr_db, {"samples": add_noise(rng, shifted, snr_db)}, {"cfo": cfo})


@dataclass(frozen=True, kw_only=True)
class NullCarrierScenario(DataSymbolScenario):
    """Example 4: 68 of 128 carriers, one symbol, and five taps of equal power."""

    name = "null-carriers"

    link: Link = parameter(guard_band_link(128, 68), "it must leave some carriers empty")
    symbols: int = parameter(1, "symbols in a trial", low=1)
    cfo: float = parameter(1.0, "the offset, in spacings")
    taps: int = parameter(5, "taps of equal power", low=1, high=4096)
    max_cfo: float = parameter(8.0, "null-search looks this far on each side", low=0, high=2048)
    nulls: tuple[int, ...] | None = parameter(None, "the empty carriers to use; none: all but DC")
    guess: float = parameter(0.8, "where null-adaptive starts")
    gain: float = parameter(0.01, "the step of null-adaptive", low=0, high=1)

    def check(self) -> None:
        super().check()
        null_mask(self.link, self.nulls)

    @property
    def profile(self) -> Real:
        return multipath.uniform_profile(self.taps)

    def methods(self) -> dict[str, Method]:
        link, nulls = self.link, self.nulls

        def adapted(samples: Complex) -> Real:
            return null_adaptive_cfo(samples, link, self.guess, self.gain, nulls)[:, -1]

        return {
            "null-search": cfo_method(null_search_cfo, link, self.max_cfo, nulls=nulls),
            "null-roots": cfo_method(null_root_cfo, link, nulls),
            "null-adaptive": cfo_method(adapted),
        }

    def scores(self) -> dict[str, Score]:
        without = replace(_CFO_SCORE, label="CFO MSE without slips, spacings²", without_gross=True)
        return {"cfo": without, "cfo-with-slips": _CFO_SCORE}


@dataclass(frozen=True, kw_only=True)
class PilotTrackingScenario(DataSymbolScenario):
    """Two symbols of 802.11a with its four pilots, through eight taps that decay exponentially."""

    name = "pilot-tracking"

    link: Link = parameter(preset("wifi"), "it needs continuous pilots")
    symbols: int = parameter(2, "symbols in a trial; a loop is scored after the last", low=2)
    cfo: float = parameter(0.02, "the offset, in spacings")
    taps: int = parameter(8, "taps of the channel", low=1, high=4096)
    decay: float = parameter(2.0, "taps over which their power falls by e", low=1e-3)
    loop_delay: int = parameter(4, "of pilots-closed-loop, in symbols", low=1)
    smoothing: int = parameter(2, "a loop's gain falls to 2**-smoothing", low=0, high=30)

    def check(self) -> None:
        super().check()
        pilot_phasors(self.link, 1)

    @property
    def profile(self) -> Real:
        return multipath.exponential_profile(self.taps, self.decay)

    def methods(self) -> dict[str, Method]:
        def final(samples: Complex, delay: int | None) -> Real:
            return track_carrier(samples, self.link, delay, self.smoothing).cfo[:, -1]

        return {
            "pilots-weighted": cfo_method(pilot_pair_cfo, self.link),
            "pilots-unweighted": cfo_method(pilot_pair_cfo, self.link, weighted=False),
            "pilots-open-loop": cfo_method(final, delay=None),
            "pilots-closed-loop": cfo_method(final, delay=self.loop_delay),
        }

    def scores(self) -> dict[str, Score]:
        return {"cfo": _CFO_SCORE}

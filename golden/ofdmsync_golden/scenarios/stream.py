"""A continuous signal as a receiver meets it: from any point, by a cheap crystal, with echoes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.stream.pilot_frame import PilotFrame
from ofdmsync_golden.floating.stream.receiver import receive_stream
from ofdmsync_golden.link.doppler import MovingChannel
from ofdmsync_golden.link.fading import tap_responses
from ofdmsync_golden.link.impairments import add_dc, add_noise, complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation, random_points
from ofdmsync_golden.link.resampling import HALF_WIDTH, resample
from ofdmsync_golden.link.stream_symbol import StreamSymbol
from ofdmsync_golden.link.waveform import carrier_gain, modulate
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials, cfo_error
from ofdmsync_golden.standards.presets import preset

_CARRIER_OVER_RATE = 650e6 / (64e6 / 7)
"""For a link that names no carrier: 650 MHz at the rate of DVB-T."""
_ECHO_REACH = 0.8
"""Of the prefix."""
_MOST_SAMPLES = 1 << 22


@dataclass(frozen=True, kw_only=True)
class StreamScenario(Scenario):
    """A trial is a recording that begins anywhere in the frame. Its `symbols` after `lock` count.

    Observed: `samples` [trial, time], with full scale 1. The rest is the truth, for `stream-ideal`
    and for `estimates`: each scored symbol's `starts` and `places` [trial, symbol], the `responses`
    [trial, symbol, carrier], `phase` [trial, time] in radians, `cfo`, `sfo`, `early` and `dc`.
    Estimates: `carriers` [trial, symbol, active carrier], and the final symbol's `cfo` and `sfo`.
    """

    name: ClassVar[str] = "stream"
    default_snr_db: ClassVar[tuple[float, ...]] = (10, 15, 20, 25, 30)
    default_trials: ClassVar[int] = 10
    batch: ClassVar[int] = 2

    link: Link = parameter(preset("dvbt"), "a link with pilots; any preamble is not sent")
    modulation: Modulation | None = parameter(None, "of the data; none: the link's, or 16qam")  # noqa: RUF009, RUF100
    lock: int | None = parameter(
        None, "symbols before those scored; none: 40, or three frames if longer", low=0
    )
    symbols: int = parameter(16, "that are scored", low=1)
    ppm: float = parameter(30.0, "of carrier and sampling alike, either way", low=0, high=200)
    carrier_mhz: float | None = parameter(
        None, "none: the link's, or as 650 MHz is to DVB-T's rate", low=0, high=1e6
    )
    cfo: float = parameter(0.0, "a further offset, up to so many spacings", low=0, high=4096)
    echoes: int = parameter(1, "paths beside the main one", low=0, high=64)
    echo: int | None = parameter(
        None, "the final echo's delay; none: anywhere in 80% of the prefix, early or late"
    )
    echo_db: float = parameter(-3.0, "each echo against the main path", low=-200, high=40)
    fading: bool = parameter(False, "each path is a Rayleigh one, and not only of random phase")
    doppler: float = parameter(0.0, "the largest shift, in spacings; paths fade", low=0, high=0.2)
    step_deg: float = parameter(0.0, "phase noise: rms step a sample", low=0, high=10)
    dc_db: float | None = parameter(None, "DC against the signal", low=-200, high=40)
    level_db: float = parameter(-20.0, "the signal's rms against full scale", low=-100, high=20)

    def check(self) -> None:
        link = self.link
        require(link.antennas == 1, f"{link} has {link.antennas} antennas: give a link with one")
        require(
            abs(self.echo or 0) <= link.symbol_length,
            f"echo is {self.echo}: give at most a symbol's {link.symbol_length} samples",
        )
        require(
            self._length <= _MOST_SAMPLES,
            f"a trial would have over {_MOST_SAMPLES} samples: lower lock or symbols",
        )

    @property
    def lock_symbols(self) -> int:
        return max(40, 3 * self.link.frame_symbols) if self.lock is None else self.lock

    @property
    def largest_cfo(self) -> float:
        """In spacings."""
        return self.ppm * self._cfo_per_ppm + self.cfo

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        observed, truth = zip(*(self._trial(rng, snr_db) for _ in range(count)), strict=True)
        return Trials(snr_db, _stacked(observed), _stacked(truth))

    def methods(self) -> Mapping[str, Method]:
        return {"stream-ideal": self._ideal, "stream-textbook": self._textbook}

    def scores(self) -> Mapping[str, Score]:
        def evm(weights: str, label: str) -> Score:
            def mean(values: Real, trials: Trials) -> Real:
                return np.asarray(np.average(values, (1, 2), trials.truth[weights]))

            def error(carriers: Complex, trials: Trials) -> Real:
                return mean(abs(carriers - trials.truth["carriers"]) ** 2, trials)

            def floor(trials: Trials) -> Real:
                return mean(trials.noise_variance / abs(trials.observed["responses"]) ** 2, trials)

            return Score("carriers", error, label, bound=floor)

        def sfo_error(sfo: Real, trials: Trials) -> Real:
            return (sfo - trials.truth["sfo"]) ** 2

        return {
            # Without weights, the deepest fade of a run would be all that is measured.
            "evm": evm("power", "EVM, weighted by the channel's power"),
            "plain-evm": evm("is_data", "EVM"),
            "cfo": Score("cfo", cfo_error, "CFO error (subcarrier spacings²)", gross=0.25),
            "sfo": Score("sfo", sfo_error, "Sampling offset error (ppm²)"),
        }

    def estimates(self, received: Iterable[Iterable[StreamSymbol]], observed: Arrays) -> Arrays:
        """From what a receiver gave for each trial.

        They are NaN if a scored symbol is missing, or has the wrong place or integer offset.
        """
        rows = []
        for trial, given in enumerate(received):
            starts, places, cfo = (observed[key][trial] for key in ("starts", "places", "cfo"))
            carriers = np.full((self.symbols, len(self.link.carriers)), np.nan, complex)
            offsets = np.full((self.symbols, 2), np.nan)
            for symbol in given:
                n = np.argmin(abs(starts - symbol.sample))
                is_scored = abs(starts[n] - symbol.sample) < self.link.symbol_length / 2
                if is_scored and symbol.place == places[n] and abs(symbol.cfo - cfo) < 0.5:
                    carriers[n], offsets[n] = symbol.carriers, (symbol.cfo, symbol.sfo)
            final = offsets[-1] if np.isfinite(offsets).all() else np.full(2, np.nan)
            rows.append({"carriers": carriers, "cfo": final[0], "sfo": final[1]})
        return _stacked(rows)

    def _textbook(self, observed: Arrays) -> Arrays:
        reach = self.largest_cfo + 1 if self.largest_cfo > 15 else None
        found = (receive_stream(self.link, [row], reach) for row in observed["samples"])
        return self.estimates(found, observed)

    def _ideal(self, observed: Arrays) -> Arrays:
        """It is told the DC, the phase of every sample, the timing and the channel."""
        size, carriers = self.link.fft_size, self._frame.carriers
        still = (observed["samples"] - observed["dc"][:, None]) * np.exp(-1j * observed["phase"])
        bins = []
        for trial, samples in enumerate(still / self._level):
            step, early = 1 / (1 + 1e-6 * observed["sfo"][trial]), observed["early"][trial]
            starts = observed["starts"][trial] - early * step
            windows = [resample(samples, start, step, size) for start in starts]
            ramp = np.exp(2j * np.pi * carriers * early / size)
            bins.append(np.fft.fft(windows, norm="ortho")[:, carriers] * ramp)
        return {"carriers": np.array(bins) / observed["responses"]}

    def _trial(self, rng: np.random.Generator, snr_db: float) -> tuple[Arrays, Arrays]:
        link, size, slot = self.link, self.link.fft_size, len(self.link.prefixes)
        # Whole slots go ahead, so that echoes and the resampler have a past.
        lead = slot * (2 + HALF_WIDTH // link.symbol_length)
        count = 2 * lead + slot + int(1.001 * self._length) // link.symbol_length
        places = self._frame.places(slot * int(rng.integers(self._frame.length)), count)
        grid, is_data = self._grid(rng, places)
        starts = link.symbol_starts(count)
        cut = rng.uniform(starts[lead], starts[lead + slot])
        scored = np.searchsorted(starts - link.prefix, cut) + self.lock_symbols
        scored = scored + np.arange(self.symbols)

        sent = modulate(link, grid)
        gain, delays = 1 / np.sqrt(np.mean(abs(sent) ** 2)), self._delays(rng)
        early = (link.prefix - delays.max() - delays.min()) / 2
        paths = gain * self._path_gains(rng, len(delays), len(sent))
        arrived = sum(path * np.roll(sent, d) for path, d in zip(paths, delays, strict=True))
        middles = paths[:, starts[scored] + round(size / 2 - early)].T
        responses = middles @ tap_responses(link.carriers, delays, size).T * carrier_gain(link)

        sfo = self.ppm * rng.choice([-1, 1])
        cfo = sfo * self._cfo_per_ppm + self.cfo * rng.uniform(-1, 1)
        turns = np.radians(self.step_deg) * rng.standard_normal(self._length)
        phase = np.cumsum(turns + 2 * np.pi * cfo / size) + 2 * np.pi * rng.random()
        samples = resample(np.asarray(arrived), cut, 1 + 1e-6 * sfo, self._length)
        dc = 0j if self.dc_db is None else add_dc(np.zeros(1, complex), self.dc_db, rng.random())[0]
        samples = add_noise(rng, samples * np.exp(1j * phase), snr_db) + dc

        offsets = {"cfo": np.array(cfo), "sfo": np.array(sfo)}
        observed = {
            "samples": samples * self._level,
            "starts": (starts[scored] - cut) / (1 + 1e-6 * sfo),
            "places": places[scored],
            "responses": responses,
            "phase": phase,
            "early": np.array(early),
            "dc": np.array(dc * self._level),
        }
        truth = {"carriers": grid[scored][:, self._frame.carriers], "is_data": is_data[scored]}
        return observed | offsets, truth | offsets | {
            "power": is_data[scored] * abs(responses) ** 2
        }

    def _grid(self, rng: np.random.Generator, places: Ints) -> tuple[Complex, Real]:
        """What is sent [symbol, FFT bin], and 1 where [symbol, active carrier] holds data."""
        known = self._frame.pilots[places, 0] + self._frame.sync[places]
        data = random_points(rng, self.modulation or self.link.modulation or "16qam", known.shape)
        grid = np.zeros((len(places), self.link.fft_size), complex)
        grid[:, self._frame.carriers] = np.where(known == 0, data, known)
        return grid, (known == 0).astype(float)

    def _delays(self, rng: np.random.Generator) -> Ints:
        """[path], in samples. The main path comes first in the list, at 0."""
        reach = max(int(_ECHO_REACH * self.link.prefix), 1)
        final = rng.choice([-1, 1]) * rng.integers(1, reach + 1) if self.echo is None else self.echo
        between = np.rint(final * rng.random(max(self.echoes - 1, 0))).astype(int)
        return np.array([0, *between, final][: self.echoes + 1])

    def _path_gains(self, rng: np.random.Generator, paths: int, length: int) -> Complex:
        """[path, sample]. Their mean powers sum to 1."""
        powers = np.array([1.0, *[10 ** (self.echo_db / 10)] * (paths - 1)])
        powers /= powers.sum()
        gains = complex_noise(rng, (1, 1, paths))
        gains = np.sqrt(powers) * (gains if self.fading else gains / abs(gains))
        channel = MovingChannel.through(rng, gains, powers, self.doppler / self.link.fft_size)
        times = np.arange(0, length + self.link.fft_size, self.link.fft_size / 8)
        coarse = channel.taps_at(times)[0, 0].T
        return np.array([np.interp(np.arange(length), times, path) for path in coarse])

    @cached_property
    def _frame(self) -> PilotFrame:
        return PilotFrame(self.link)

    @property
    def _length(self) -> int:
        """A trial's samples. They go on for a receiver's look-ahead and its filters' delays."""
        symbols = self.lock_symbols + self.symbols + self._frame.revisit + 4
        return symbols * (self.link.fft_size + max(self.link.prefixes)) + 2 * HALF_WIDTH

    @property
    def _cfo_per_ppm(self) -> float:
        link = self.link
        usual = link.carrier_frequency or _CARRIER_OVER_RATE * link.sample_rate
        return 1e-6 * (usual if self.carrier_mhz is None else 1e6 * self.carrier_mhz) / link.spacing

    @property
    def _level(self) -> float:
        return float(10 ** (self.level_db / 20))


def _stacked(rows: Iterable[Arrays]) -> Arrays:
    listed = list(rows)
    return {key: np.array([row[key] for row in listed]) for key in listed[0]}

"""Whole bursts as a receiver meets them: at unknown times, from a cheap crystal, with an echo."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.config.receiver.ofdm_rx import OfdmRxConfig
from ofdmsync_golden.floating.iq.compensator import compensate_iq
from ofdmsync_golden.floating.receiver.equalise import combine
from ofdmsync_golden.floating.receiver.ofdm_rx import fixed_length_bursts, receive_bursts
from ofdmsync_golden.floating.receiver.textbook import LEAST_SQUARES, TEXTBOOK, Stages
from ofdmsync_golden.link.diversity import require_separable
from ofdmsync_golden.link.doppler import MovingChannel
from ofdmsync_golden.link.impairments import add_noise, complex_noise, shift_sampling
from ofdmsync_golden.link.iq_imbalance import IqImbalance
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation
from ofdmsync_golden.link.resampling import interpolate
from ofdmsync_golden.link.waveform import carrier_gain, demodulate, random_bursts
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Score, Trials, cfo_error
from ofdmsync_golden.scenarios.bursts import NO_NOISE, BurstScenario, preamble_spans
from ofdmsync_golden.standards.presets import preset

RECEIVERS: dict[str, dict[str, Any]] = {
    "rx-unsmoothed": {"band": 1, "memory": 0, "iq_correction": False},
    "rx-smoothed": {"memory": 0, "iq_correction": False},
    "rx-tracked": {"iq_correction": False},
    "rx-balanced": {},
    "rx-scattered": {"channel": "pilots"},
    "rx-joint-fast": {"channel": "joint-fast"},
    "rx-phase-track": {"phase": "phase-track"},
    "rx-joint-track": {"channel": "joint-fast", "phase": "phase-track"},
}
"""The float form of `ofdm-rx`, with these changes to its defaults."""

_CARRIER_OVER_RATE = 290
"""For a link that names no carrier: 5.8 GHz at 20 MS/s."""
_MOST_SAMPLES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class ReceiverScenario(BurstScenario):
    """A trial is a recording of several bursts, of which the final one is scored.

    Observed: `samples` [trial, time] or [trial, antenna, time], with full scale 1. Only `rx-ideal`
    reads the rest, which is the truth: `phase` [trial, time] in radians, `ppm`, `delay`, the
    variance of the `noise`, `responses` [trial, data symbol, antenna, stream, FFT bin] (without
    those two axes if there is one of each) and its first symbol's `response`. Each of `antennas` is
    an eighth of the prefix ahead of the one before. A link with `spatial` sends from its own two.
    Estimates: `carriers` [trial, cell], the data carriers of one symbol after another.
    """

    name: ClassVar[str] = "receiver"
    default_snr_db: ClassVar[tuple[float, ...]] = (10, 15, 20, 25, 30)
    default_trials: ClassVar[int] = 100
    batch: ClassVar[int] = 10

    link: Link = parameter(preset("wifi"), "the bursts' link")
    modulation: Modulation | None = parameter(
        None, "of the data; none: the link's, or unknown QPSK"
    )  # noqa: RUF009, RUF100
    symbols: int = parameter(16, "data symbols in a burst", low=1, high=65535)
    bursts: int = parameter(
        1, "in a trial; a receiver learns from the earlier ones", low=1, high=64
    )
    ppm: float = parameter(40.0, "of carrier and sampling alike, either way", low=0, high=400)
    echo: int | None = parameter(None, "the second path's delay; none: 1/4 of the prefix", low=0)
    echo_db: float = parameter(4.0, "the second path against the first", low=-200, high=40)
    image_db: float | None = parameter(None, "of the receiver's I/Q imbalance", low=-200, high=-10)
    step_deg: float = parameter(0.0, "phase noise: rms step a sample", low=0, high=10)
    level_db: float = parameter(-20.0, "a burst's rms against full scale", low=-100, high=20)
    fading: bool = parameter(False, "each path is a Rayleigh one, and not only of random phase")
    taps: int | None = parameter(None, "the channel's length that the receivers assume", low=1)

    def check(self) -> None:
        super().check()
        require_separable(self.link.streams, self.receive_antennas)
        require(
            self.link.spatial != "alamouti" or self.symbols % 2 == 0,
            f"symbols is {self.symbols}, and Alamouti's code takes pairs: give an even number",
        )
        require(
            self._lead + self.bursts * self.period <= _MOST_SAMPLES,
            f"a trial would have over {_MOST_SAMPLES} samples: lower symbols or bursts",
        )

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        link, size = self.link, self.link.fft_size
        bursts = random_bursts(link, rng, count * self.bursts, self.symbols, self.modulation)
        spans = np.append(preamble_spans(link), np.resize(link.prefixes, self.symbols) + size)
        steps = np.arange(self.antennas).repeat(self._streams)
        shifts = np.outer(steps, np.full(len(spans), -(link.prefix // 8)))
        streams = bursts.antenna_samples if link.spatial else bursts.samples
        sent = self._on_antennas(streams, spans, shifts, size)
        sent = np.pad(sent, [(0, 0), (0, 0), (0, self.period - sent.shape[-1])])
        sent = np.concatenate(sent.reshape(count, self.bursts, len(shifts), -1).swapaxes(0, 1), -1)
        sent = np.pad(sent, [(0, 0), (0, 0), (self._lead, self._lead)])

        channel, times = self._channel(rng, count), np.arange(sent.shape[-1])
        ppm, delay = self.ppm * rng.choice([-1, 1], count), rng.uniform(0, size / 2, count)
        arrived = channel.apply(sent[:, None], times - self._final_start)
        arrived = shift_sampling(arrived, ppm[:, None], delay[:, None])

        carrier = link.carrier_frequency or _CARRIER_OVER_RATE * link.sample_rate
        cfo = 1e-6 * ppm * carrier / link.spacing
        turns = np.radians(self.step_deg) * rng.standard_normal((count, len(times)))
        turns += 2 * np.pi * cfo[:, None] / size
        phase = np.cumsum(turns, axis=-1) + 2 * np.pi * rng.random((count, 1))
        arrived *= np.exp(1j * phase[:, None])
        received = self._imbalance.apply(add_noise(rng, arrived, snr_db))
        # The gain rises again in the pause behind each burst.
        in_burst = (times - self._lead - delay[:, None] + size // 2) % self.period - size // 2
        received *= self._agc_gain(rng, link, in_burst)[:, None]

        responses = self._responses(channel, spans, shifts, size)[:, -self.symbols :]
        given = {"phase": phase, "ppm": ppm, "delay": delay}
        given["noise"] = np.full(count, 10 ** (-snr_db / 10) + NO_NOISE)
        given |= {"responses": responses, "response": responses[:, 0]}
        grid = bursts.grid[self.bursts - 1 :: self.bursts].reshape(count, -1, self.symbols, size)
        truth = {"carriers": self._data(grid.swapaxes(1, 2)), "cfo": cfo}
        return Trials(snr_db, {"samples": self._observed(received) * self._level, **given}, truth)

    def methods(self) -> Mapping[str, Method]:
        receivers = {name: partial(self._receive, changes) for name, changes in RECEIVERS.items()}
        return {
            "rx-ideal": self._ideal,
            "rx-textbook": partial(self._textbook, TEXTBOOK),
            "rx-least-squares": partial(self._textbook, LEAST_SQUARES),
            **receivers,
        }

    def scores(self) -> Mapping[str, Score]:
        def evm(carriers: Complex, trials: Trials) -> Real:
            return np.mean(np.abs(carriers - trials.truth["carriers"]) ** 2, axis=-1)

        def floor(trials: Trials) -> Real:
            """What the noise, and any other stream, leave behind the true channel's equaliser."""
            gains = self._gains(trials.observed)
            _, sinrs = self._combined(np.zeros_like(gains[..., 0, :]), gains)
            return np.mean(1 / sinrs, axis=-1)

        return {
            "evm": Score("carriers", evm, "EVM", bound=floor),
            "cfo": Score("cfo", cfo_error, "CFO error (subcarrier spacings²)", gross=0.25),
        }

    def final_burst(self, bursts: list[dict[str, Any]]) -> dict[str, Any]:
        """The estimates of a trial's final burst, among those that a receiver gave; else NaN."""
        cells = int(self.link.data_mask(self.symbols).sum()) * self.link.streams
        late = [burst for burst in bursts if burst["sample"] >= self._final_start]
        if late and len(late[0]["carriers"]) == cells:
            return {key: late[0][key] for key in ("carriers", "cfo")}
        return {"carriers": np.full(cells, np.nan), "cfo": np.nan}

    @staticmethod
    def stacked(rows: list[dict[str, Any]]) -> Arrays:
        return {key: np.array([row[key] for row in rows]) for key in rows[0]}

    @property
    def _streams(self) -> int:
        return self.link.antennas if self.link.spatial else 1

    def _channel(self, rng: np.random.Generator, count: int) -> MovingChannel:
        """Two paths between all antennas, which give a power of 1 as the final burst begins."""
        echo = self.link.prefix // 4 if self.echo is None else self.echo
        shape = count, self.receive_antennas, len(self._antenna_gains)
        taps = np.zeros((count, shape[1] * shape[2], echo + 1), complex)
        taps[..., 0] = 1
        taps[..., -1] += 10 ** (self.echo_db / 20) * np.exp(2j * np.pi * rng.random(taps.shape[:2]))
        taps[:, 1:] *= np.exp(2j * np.pi * rng.random((count, taps.shape[1] - 1, 1)))
        taps = taps.reshape(*shape, -1) * self._antenna_gains
        powers = abs(self._levelled(taps)) ** 2
        if self.fading:
            taps *= abs(complex_noise(rng, taps.shape))
        doppler = self.doppler / self.link.symbol_length
        return MovingChannel.through(rng, self._levelled(taps), powers, doppler)

    def _textbook(self, stages: Stages, observed: Arrays) -> Arrays:
        """For any link, even one that `ofdm-rx` refuses. It searches that core's offsets."""
        stages = replace(self._on_each(stages), max_cfo=16)
        frame = self.symbols, self.modulation or self.link.modulation, stages
        bursts = (fixed_length_bursts(self.link, [row], *frame) for row in observed["samples"])
        return self.stacked([self.final_burst(list(found)) for found in bursts])

    def _receive(self, changes: dict[str, Any], observed: Arrays) -> Arrays:
        config = OfdmRxConfig(
            link=self.link,
            modulation=self.modulation,
            symbols=self.symbols,
            taps=self.taps,
            receive_antennas=self.receive_antennas,
            clock_mhz=1e9,
            **changes,
        )
        bursts = (list(receive_bursts(config, [row])) for row in observed["samples"])
        return self.stacked([self.final_burst(found) for found in bursts])

    def _ideal(self, observed: Arrays) -> Arrays:
        """It is told the imbalance, the phase of every sample, the timing and the channel."""
        link, count = self.link, len(observed["samples"])
        samples = observed["samples"].reshape(count, self.receive_antennas, -1) / self._level
        balance = self._imbalance.ideal_compensator()
        gain = compensate_iq(self._imbalance.apply(np.ones(1)), *balance)
        balanced = compensate_iq(samples, *balance) / gain
        still = balanced * np.exp(-1j * observed["phase"][:, None])
        first = self._final_start + link.preamble_length
        times = first + np.arange(self.period) + observed["delay"][:, None]
        aligned = interpolate(still, (times / (1 + 1e-6 * observed["ppm"][:, None]))[:, None])
        grid = demodulate(link, aligned, self.symbols).swapaxes(1, 2)
        bins = grid * carrier_gain(link) / np.sqrt(observed["noise"])[:, None, None, None]
        return {"carriers": self._combined(bins, self._gains(observed))[0]}

    def _gains(self, observed: Arrays) -> Complex:
        """As [trial, symbol, antenna, stream, FFT bin], for noise of unit variance."""
        shape = self.symbols, self.receive_antennas, self._streams, self.link.fft_size
        scales = carrier_gain(self.link) / np.sqrt(observed["noise"])
        return observed["responses"].reshape(-1, *shape) * scales[:, None, None, None, None]

    def _combined(self, bins: Complex, gains: Complex) -> tuple[Complex, Real]:
        """The values and SINRs [trial, cell] of `bins` [trial, symbol, antenna, FFT bin]."""
        step = 1 + (self.link.spatial == "alamouti")
        groups = (x.reshape(-1, step, *x.shape[2:]) for x in (bins, gains))
        found = [combine(own, gain.mean(axis=0)) for own, gain in zip(*groups, strict=True)]
        shape = len(bins), self.symbols, -1, self.link.fft_size
        values, sinrs = (self._data(np.reshape(x, shape)) for x in zip(*found, strict=True))
        return values, sinrs.real

    def _data(self, grid: Complex) -> Complex:
        """The data cells of [trial, symbol, stream, FFT bin], in the order of a receiver's."""
        mask = np.fft.fftshift(self.link.data_mask(self.symbols), -1)
        return np.fft.fftshift(grid, -1)[:, np.broadcast_to(mask[:, None], grid.shape[1:])]

    @cached_property
    def _imbalance(self) -> IqImbalance:
        """Half of the image from the gain, and half from the phase."""
        error = 0.0 if self.image_db is None else np.sqrt(2) * 10 ** (self.image_db / 20)
        return IqImbalance(phase_deg=np.degrees(error), response=(np.exp(error),))

    @property
    def _level(self) -> float:
        return float(10 ** (self.level_db / 20))

    @property
    def _lead(self) -> int:
        return 2 * self.link.symbol_length

    @cached_property
    def period(self) -> int:
        """A burst, and the pause behind it."""
        starts = self.link.symbol_starts(self.symbols)
        return self.link.preamble_length + int(starts[-1]) + 2 * self.link.fft_size

    @property
    def _final_start(self) -> int:
        return self._lead + (self.bursts - 1) * self.period

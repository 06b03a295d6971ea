"""Whole 802.11 packets from a radio with a cheap crystal."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.receiver.ideal import IdealDemodulator
from ofdmsync_golden.floating.receiver.textbook import LEAST_SQUARES, TEXTBOOK, Stages
from ofdmsync_golden.floating.wifi.packet import Packet
from ofdmsync_golden.floating.wifi.receiver import textbook_packets
from ofdmsync_golden.floating.wifi.textbook import DecodedPacket
from ofdmsync_golden.link.doppler import MovingChannel
from ofdmsync_golden.link.impairments import complex_noise, shift_carrier, shift_sampling
from ofdmsync_golden.link.multipath import exponential_profile, rayleigh_taps
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Score, Trials
from ofdmsync_golden.scenarios.bursts import BurstScenario, preamble_spans
from ofdmsync_golden.standards.wifi.frames import random_frame
from ofdmsync_golden.standards.wifi.phy import (
    HT_DATA_START,
    HT_MODES,
    HT_SHIFTS,
    LEGACY_MODES,
    LEGACY_SHIFTS,
    LINK,
    LONG_GUARD,
    LONGEST_PSDU,
    SHORT_GUARD,
    Mode,
)
from ofdmsync_golden.standards.wifi.transmitter import data_points, transmit

_MARGIN = 200
"""The most noise before a packet, in samples; twice as much surrounds it in all."""


@dataclass(frozen=True, kw_only=True)
class WifiPacketScenario(BurstScenario):
    """One packet in each trial. The SNR is over the whole sampled band.

    Observed: `samples` [trial, time], with full scale 1. Only the method `wifi-ideal` looks at the
    truth beside it: `start`, `ppm`, `cfo`, `responses` [trial, symbol after the preamble, FFT bin],
    and the first antenna's `taps` as the packet begins. Antennas have the standard's cyclic shifts.
    Estimates: `psdu` [trial, byte] and the equalised `carriers` [trial, data symbol, data carrier].
    """

    name: ClassVar[str] = "wifi-packets"
    default_snr_db: ClassVar[tuple[float, ...]] = (7, 8, 9, 10, 11, 12, 13)
    default_trials: ClassVar[int] = 200
    batch: ClassVar[int] = 20

    mcs: int = parameter(4, "for legacy packets, 0 to 7 stand for 6 to 54 Mb/s", low=0, high=7)
    ht: bool = parameter(False, "HT-mixed packets")
    short_guard: bool = parameter(False, "the short guard interval of HT")
    length: int = parameter(1000, "bytes of the PSDU", low=5, high=LONGEST_PSDU[1])
    ppm: float = parameter(40.0, "the crystal errs by plus or minus this", low=0, high=200)
    carrier_ghz: float = parameter(5.8, "it makes the carrier too", low=0, high=100)
    spread_ns: float = parameter(0.0, "decay of Rayleigh paths; 0 is one path", low=0, high=300)
    echo: int = parameter(
        0,
        "the delay of a copy of every path; 0: none",
        low=-LONG_GUARD,
        high=LONG_GUARD,
    )
    echo_db: float = parameter(-6.0, "that echo against the paths themselves", low=-60, high=60)
    level_db: float = parameter(-20.0, "the packet's rms against full scale", low=-100, high=20)

    def check(self) -> None:
        longest = LONGEST_PSDU[self.ht]
        require(
            self.length <= longest, f"length is {self.length}: give at most {longest}, or set ht"
        )
        require(self.ht or not self.short_guard, "only HT has a short guard: set ht=true")

    @property
    def mode(self) -> Mode:
        return (HT_MODES if self.ht else LEGACY_MODES)[self.mcs]

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        return self.in_noise(rng, self.noiseless(rng, count), snr_db)

    def noiseless(self, rng: np.random.Generator, count: int) -> Trials:
        psdus = [random_frame(rng, self.length) for _ in range(count)]
        seeds, starts = rng.integers(1, 128, count).tolist(), rng.integers(0, _MARGIN, count)
        packets = [
            transmit(psdu, self.mode, short_guard=self.short_guard, seed=seed)
            for psdu, seed in zip(psdus, seeds, strict=True)
        ]
        blocks = *self._blocks(), LINK.fft_size
        padded = zip(self._on_antennas(np.array(packets), *blocks), starts, strict=True)
        sent = np.array([np.pad(x, [(0, 0), (lead, 2 * _MARGIN - lead)]) for x, lead in padded])
        channel = self._channel(rng, count)
        arrived = channel.apply(sent, np.arange(sent.shape[-1]) - starts[:, None])
        ppm = self.ppm * rng.choice([-1, 1], count)
        cfo = ppm * self.carrier_ghz * 1e3 / LINK.spacing
        samples = shift_carrier(shift_sampling(arrived, ppm), cfo, LINK.fft_size)
        truth = {
            "psdu": np.array([list(psdu) for psdu in psdus]),
            "carriers": np.array(list(map(data_points, psdus, [self.mode] * count, seeds))),
        }
        known = {"start": starts, "taps": channel.rays.sum(axis=0)[:, 0], "ppm": ppm, "cfo": cfo}
        known["responses"] = self._responses(channel, *blocks)[:, len(LINK.preamble) :]
        return Trials(np.inf, {"samples": samples} | known, truth)

    def in_noise(self, rng: np.random.Generator, trials: Trials, snr_db: float) -> Trials:
        samples = trials.observed["samples"]
        noise = complex_noise(rng, samples.shape) * 10 ** ((self.level_db - snr_db) / 20)
        times = np.arange(samples.shape[-1]) - trials.observed["start"][:, None]
        received = (samples + noise) * self._agc_gain(rng, LINK, times)
        return Trials(snr_db, trials.observed | {"samples": received}, trials.truth)

    def methods(self) -> Mapping[str, Method]:
        return {
            "wifi-float": partial(self._textbook, TEXTBOOK),
            "wifi-ideal": self._ideal,
            "wifi-textbook": partial(self._textbook, TEXTBOOK),
            "wifi-least-squares": partial(self._textbook, LEAST_SQUARES),
        }

    def scores(self) -> Mapping[str, Score]:
        def lost(psdu: Real, trials: Trials) -> Real:
            return np.any(psdu != trials.truth["psdu"], axis=-1).astype(float)

        def evm(carriers: Complex, trials: Trials) -> Real:
            sent = trials.truth["carriers"]
            return _energy(carriers - sent) / _energy(sent)

        return {
            "packet-errors": Score("psdu", lost, "packet error rate"),
            "evm": Score("carriers", evm, "EVM"),
        }

    def estimates(self, trials: Iterable[Iterable[Packet]]) -> Arrays:
        """From the packets that a receiver found in each trial."""
        return self._estimates([(p.psdu, p.carriers) for p in packets] for packets in trials)

    def _blocks(self) -> tuple[Ints, Ints]:
        """The samples in each field and symbol, and their cyclic shifts as [antenna, block]."""
        legacy = [*preamble_spans(LINK), *[LINK.symbol_length] * (HT_DATA_START if self.ht else 1)]
        guard = SHORT_GUARD if self.short_guard else LONG_GUARD
        data = [LINK.fft_size + guard] * self.mode.symbols(self.length)
        spans = np.array([*legacy, *[LINK.symbol_length] * 2 * self.ht, *data])
        is_ht = self.ht & (np.arange(len(spans)) >= len(legacy))
        shifts = np.array([HT_SHIFTS[: self.antennas], LEGACY_SHIFTS[self.antennas - 1]])
        return spans, np.where(is_ht, *shifts[..., None])

    def _channel(self, rng: np.random.Generator, count: int) -> MovingChannel:
        """Rayleigh paths from each antenna, whose total power is the level as the packet begins."""
        decay = self.spread_ns * 1e-9 * LINK.sample_rate
        profile = exponential_profile(int(8 * decay) + 1, decay or 1)
        taps = rayleigh_taps(rng, profile, (count, self.antennas))
        if not decay:
            taps = np.sign(taps)
        if self.echo:
            taps, profile = self._with_echo(rng, taps, profile)
        taps *= self._antenna_gains
        level = 10 ** (self.level_db / 20)
        taps *= level / np.linalg.norm(taps.reshape(count, -1), axis=-1)[:, None, None]
        powers = profile * (level * self._antenna_gains / np.linalg.norm(self._antenna_gains)) ** 2
        return MovingChannel.through(rng, taps, powers, self.doppler / LINK.symbol_length)

    def _with_echo(
        self, rng: np.random.Generator, taps: Complex, profile: Real
    ) -> tuple[Complex, Real]:
        """The taps [trial, antenna, tap] and their mean powers, with a copy of random phase."""
        own, copy = (0, abs(self.echo)), (abs(self.echo), 0)
        if self.echo < 0:
            own, copy = copy, own
        power, lead = 10 ** (self.echo_db / 10), [(0, 0), (0, 0)]
        gains = np.sqrt(power) * np.exp(2j * np.pi * rng.random((*taps.shape[:2], 1)))
        powers = (np.pad(profile, own) + power * np.pad(profile, copy)) / (1 + power)
        return np.pad(taps, [*lead, own]) + gains * np.pad(taps, [*lead, copy]), powers

    def _textbook(self, stages: Stages, observed: Arrays) -> Arrays:
        return self.estimates(textbook_packets([row], stages) for row in observed["samples"])

    def _ideal(self, observed: Arrays) -> Arrays:
        columns = (observed[key] for key in ("samples", "start", "responses", "ppm", "cfo"))
        bursts = map(partial(IdealDemodulator, LINK, echo=abs(self.echo)), *columns)
        return self._estimates(
            [(packet.psdu, np.array([symbol.values for symbol in packet.data_symbols]))]
            for packet in map(DecodedPacket, bursts)
        )

    def _estimates(self, trials: Iterable[Iterable[tuple[bytes, Complex]]]) -> Arrays:
        """Of each trial's first packet that has the right size, or else NaN."""
        size = self.length, (self.mode.symbols(self.length), self.mode.carriers)
        nothing = np.full(size[0], np.nan), np.full(size[1], np.nan)
        found = [
            next(((list(p), c) for p, c in packets if (len(p), c.shape) == size), nothing)
            for packets in trials
        ]
        psdus, carriers = zip(*found, strict=True)
        return {"psdu": np.array(psdus, float), "carriers": np.array(carriers, complex)}


def _energy(symbols: Complex) -> Real:
    return np.sum(np.abs(symbols) ** 2, axis=(-2, -1))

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
from ofdmsync_golden.link.diversity import require_separable
from ofdmsync_golden.link.doppler import MovingChannel
from ofdmsync_golden.link.impairments import shift_carrier, shift_sampling
from ofdmsync_golden.link.multipath import exponential_profile, rayleigh_taps
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Score, Trials
from ofdmsync_golden.scenarios.bursts import NO_NOISE, BurstScenario, preamble_spans
from ofdmsync_golden.standards.wifi.frames import aggregate, random_frame
from ofdmsync_golden.standards.wifi.phy import (
    EVERY_FORMAT,
    HT_DATA_START,
    HT_SHIFTS,
    LEGACY_SHIFTS,
    LINK,
    LONG_GUARD,
    LONGEST_PSDU,
    MODES,
    SHORT_GUARD,
    Format,
    Mode,
    find_mode,
    ht_streams,
)
from ofdmsync_golden.standards.wifi.transmitter import data_points, padded, transmit

_MARGIN = 200
"""The most noise before a packet, in samples; twice as much surrounds it in all."""
_DELIMITER_BYTES = 4


@dataclass(frozen=True, kw_only=True)
class WifiPacketScenario(BurstScenario):
    """One packet in each trial. The SNR is over the whole sampled band.

    Observed: `samples` [trial, time] or [trial, antenna, time], with full scale 1. Only the method
    `wifi-ideal` looks at the truth beside it: `start`, `ppm`, `cfo`, the variance of the `noise`,
    `responses` [trial, symbol after the preamble, antenna, stream, FFT bin] (without those two axes
    if there is one of each), and the `taps` between the first antennas as the packet begins.
    Transmit antennas have the standard's cyclic shifts. A VHT PSDU is an aggregate of one frame.
    Estimates: `psdu` [trial, byte] and the equalised `carriers` [trial, data symbol, data carrier].
    """

    name: ClassVar[str] = "wifi-packets"
    default_trials: ClassVar[int] = 200
    batch: ClassVar[int] = 20

    mcs: int = parameter(
        4, "legacy: 0 to 7 for 6 to 54 Mb/s; HT: 8 to 15 have two streams", low=0, high=15
    )
    ht: bool = parameter(False, "HT-mixed packets; `stbc` or an `mcs` from 8 on imply it")
    vht: bool = parameter(False, "VHT packets")
    streams: int = parameter(1, "spatial streams of VHT", low=1, high=2)
    stbc: bool = parameter(False, "one stream from two antennas, by Alamouti's code")
    short_guard: bool = parameter(False, "the short guard interval of HT and VHT")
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
        super().check()
        mode, longest = self.mode, self.mode.longest(self.short_guard)
        require(
            self.length <= longest,
            f"length is {self.length}: give at most {longest}{'' if mode.ht else ', or set ht'}",
        )
        require(
            self.length > 2 * _DELIMITER_BYTES or not mode.vht,
            f"length is {self.length}, and VHT needs a delimiter and a frame: give at least 9",
        )
        require(mode.ht or not self.short_guard, "only HT has a short guard: set ht=true")
        require_separable(mode.streams, self.receive_antennas)

    @property
    def mode(self) -> Mode:
        is_ht = self.ht or self.stbc or self.mcs > 7
        format = Format.VHT if self.vht else Format(is_ht)
        streams = self.streams if self.vht else max(self.streams, ht_streams(self.mcs))
        mode = find_mode(format, self.mcs, streams, self.stbc)
        require(
            mode,
            f"there is no {format.name} mode with mcs={self.mcs}, streams={streams} and "
            f"stbc={str(self.stbc).lower()}: HT has two streams at mcs 8 to 15, VHT has mcs 0 to "
            "8, and STBC takes one stream",
        )
        assert mode
        return mode

    @property
    def default_snr_db(self) -> tuple[float, ...]:  # type: ignore[override]
        """With more antennas or the later modes, from a little above Shannon's limit on."""
        mode = self.mode
        if self.receive_antennas == 1 and mode in MODES:
            return 7, 8, 9, 10, 11, 12, 13
        limit = (2 ** (mode.data_bits / mode.carriers / mode.streams) - 1) * mode.streams
        first = round(10 * np.log10(limit / self.receive_antennas)) + 3
        return tuple(first + n * (3 if mode.streams > 1 else 1) for n in range(7))

    @property
    def _streams(self) -> int:
        return self.mode.space_time_streams

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        return self.in_noise(rng, self.noiseless(rng, count), snr_db)

    def noiseless(self, rng: np.random.Generator, count: int) -> Trials:
        psdus = [self._psdu(rng) for _ in range(count)]
        seeds, starts = rng.integers(1, 128, count).tolist(), rng.integers(0, _MARGIN, count)
        packets = [
            transmit(psdu, self.mode, short_guard=self.short_guard, seed=seed)
            for psdu, seed in zip(psdus, seeds, strict=True)
        ]
        blocks = *self._blocks(), LINK.fft_size
        placed = zip(self._on_antennas(np.array(packets), *blocks), starts, strict=True)
        sent = np.array([np.pad(x, [(0, 0), (lead, 2 * _MARGIN - lead)]) for x, lead in placed])
        channel = self._channel(rng, count)
        arrived = channel.apply(sent[:, None], np.arange(sent.shape[-1]) - starts[:, None, None])
        ppm = self.ppm * rng.choice([-1, 1], count)
        cfo = ppm * self.carrier_ghz * 1e3 / LINK.spacing
        samples = shift_carrier(shift_sampling(arrived, ppm[:, None]), cfo[:, None], LINK.fft_size)
        truth = {
            "psdu": np.array([list(psdu) for psdu in psdus]),
            "carriers": np.array(list(map(data_points, psdus, [self.mode] * count, seeds))),
        }
        taps, noise = channel.rays.sum(axis=0)[:, 0, 0], np.full(count, NO_NOISE)
        known = {"start": starts, "taps": taps, "ppm": ppm, "cfo": cfo, "noise": noise}
        known["responses"] = self._responses(channel, *blocks)[:, len(LINK.preamble) :]
        return Trials(np.inf, {"samples": self._observed(samples)} | known, truth)

    def in_noise(self, rng: np.random.Generator, trials: Trials, snr_db: float) -> Trials:
        noisy = self._in_noise(rng, trials, snr_db, self.level_db).observed
        times = np.arange(noisy["samples"].shape[-1]) - noisy["start"][:, None]
        noisy["samples"] *= self._observed(self._agc_gain(rng, LINK, times)[:, None])
        return Trials(snr_db, noisy, trials.truth)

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

    def _psdu(self, rng: np.random.Generator) -> bytes:
        if not self.vht:
            return random_frame(rng, self.length)
        frame = random_frame(rng, self.length - _DELIMITER_BYTES)
        return padded(aggregate([frame], vht=True), self.mode)

    def _blocks(self) -> tuple[Ints, Ints]:
        """The samples in each field and symbol, and their cyclic shifts as [antenna, block]."""
        mode, antennas = self.mode, len(self._antenna_gains)
        guard = SHORT_GUARD if self.short_guard else LONG_GUARD
        data = [LINK.fft_size + guard] * mode.symbols(self.length)
        spans = np.array(
            [*preamble_spans(LINK), *[LINK.symbol_length] * mode.header_symbols, *data]
        )
        is_ht = mode.ht & (np.arange(len(spans)) >= len(LINK.preamble) + HT_DATA_START)
        shifts = np.array([HT_SHIFTS[:antennas], LEGACY_SHIFTS[antennas - 1]])
        return spans, np.where(is_ht, *shifts[..., None])

    def _channel(self, rng: np.random.Generator, count: int) -> MovingChannel:
        """Rayleigh paths between all antennas, whose power is the level as the packet begins."""
        decay, gains = self.spread_ns * 1e-9 * LINK.sample_rate, self._antenna_gains
        profile = exponential_profile(int(8 * decay) + 1, decay or 1)
        taps = rayleigh_taps(rng, profile, (count, self.receive_antennas, len(gains)))
        if not decay:
            taps = np.sign(taps)
        if self.echo:
            taps, profile = self._with_echo(rng, taps, profile)
        level = 10 ** (self.level_db / 20)
        taps = level * self._levelled(taps * gains)
        powers = profile * (level * self._receive_gains * gains / np.linalg.norm(gains)) ** 2
        return MovingChannel.through(rng, taps, powers, self.doppler / LINK.symbol_length)

    def _with_echo(
        self, rng: np.random.Generator, taps: Complex, profile: Real
    ) -> tuple[Complex, Real]:
        """The taps [trial, ..., tap] and their mean powers, with a copy of random phase."""
        own, copy = (0, abs(self.echo)), (abs(self.echo), 0)
        if self.echo < 0:
            own, copy = copy, own
        power, lead = 10 ** (self.echo_db / 10), [(0, 0)] * 3
        gains = np.sqrt(power) * np.exp(2j * np.pi * rng.random((*taps.shape[:3], 1)))
        powers = (np.pad(profile, own) + power * np.pad(profile, copy)) / (1 + power)
        return np.pad(taps, [*lead, own]) + gains * np.pad(taps, [*lead, copy]), powers

    def _textbook(self, stages: Stages, observed: Arrays) -> Arrays:
        stages, rows = self._on_each(stages), observed["samples"]
        return self.estimates(textbook_packets([row], stages, EVERY_FORMAT) for row in rows)

    def _ideal(self, observed: Arrays) -> Arrays:
        columns = (
            observed[key] for key in ("samples", "start", "responses", "ppm", "cfo", "noise")
        )
        bursts = map(partial(IdealDemodulator, LINK, echo=abs(self.echo)), *columns)
        return self._estimates(
            [(packet.psdu, np.array([symbol.values for symbol in packet.data_symbols]))]
            for packet in (DecodedPacket(burst, EVERY_FORMAT) for burst in bursts)
        )

    def _estimates(self, trials: Iterable[Iterable[tuple[bytes, Complex]]]) -> Arrays:
        """Of each trial's first packet that has the right size, or else NaN."""
        mode, symbols = self.mode, self.mode.symbols(self.length)
        length = mode.capacity(symbols) if mode.vht else self.length
        size = length, (symbols, mode.streams * mode.carriers)
        nothing = np.full(size[0], np.nan), np.full(size[1], np.nan)
        found = [
            next(((list(p), c) for p, c in packets if (len(p), c.shape) == size), nothing)
            for packets in trials
        ]
        psdus, carriers = zip(*found, strict=True)
        return {"psdu": np.array(psdus, float), "carriers": np.array(carriers, complex)}


def _energy(symbols: Complex) -> Real:
    return np.sum(np.abs(symbols) ** 2, axis=(-2, -1))

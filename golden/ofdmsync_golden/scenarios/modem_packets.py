"""Whole packets of a link's frame, through multipath and from a radio with a cheap crystal."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.modem.receiver import DecodedPacket, textbook_packets
from ofdmsync_golden.floating.modem.transmitter import modem_packet
from ofdmsync_golden.floating.receiver.ideal import IdealDemodulator
from ofdmsync_golden.floating.receiver.textbook import LEAST_SQUARES, TEXTBOOK, Stages
from ofdmsync_golden.link.bits import FCS_BYTES, with_fcs
from ofdmsync_golden.link.diversity import require_separable
from ofdmsync_golden.link.frame import Mode
from ofdmsync_golden.link.impairments import shift_carrier, shift_sampling
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import (
    apply_channel,
    exponential_profile,
    frequency_response,
    rayleigh_taps,
)
from ofdmsync_golden.link.waveform import carrier_gain
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Score, Trials
from ofdmsync_golden.scenarios.bursts import NO_NOISE, AntennaScenario
from ofdmsync_golden.standards.modem.packets import layout_of
from ofdmsync_golden.standards.presets import preset

_DECAYS = 8
"""The channel's length."""


@dataclass(frozen=True, kw_only=True)
class ModemPacketScenario(AntennaScenario):
    """One packet in each trial. The SNR is the preamble's, over the whole sampled band.

    Observed: `samples` [trial, time] or [trial, antenna, time], with full scale 1. Only the method
    `modem-ideal`, which is the bound too, looks at the truth beside it: `start`, `ppm`, `cfo`, the
    variance of the `noise`, and `taps` [trial, antenna, transmit antenna, tap] (without those two
    axes if there is one of each).
    Estimates: `psdu` [trial, byte], with its CRC-32.
    """

    name = "modem-packets"
    default_trials = 200
    batch = 20

    link: Link = parameter(preset("modem"), "it needs a preamble and a `[frame]`")
    mode: str | None = parameter(None, "one of the frame's; none: the first")
    length: int = parameter(500, "bytes of the payload", low=1)
    ppm: float = parameter(40.0, "the crystal errs by plus or minus this", low=0, high=200)
    spread: float = parameter(
        1 / 16, "decay of the Rayleigh paths, in prefixes; 0 is one path", low=0, high=1 / _DECAYS
    )
    direct_db: float | None = parameter(
        10.0, "a steady first path, against those together; none: there is none", low=-30, high=60
    )
    level_db: float = parameter(-20.0, "the preamble's rms against full scale", low=-100, high=20)

    def check(self) -> None:
        longest = layout_of(self.link).format.longest
        require(self.length <= longest, f"length is {self.length}: give at most {longest}")
        require_separable(self.link.streams, self.receive_antennas)
        _ = self._mode

    @property
    def default_snr_db(self) -> tuple[float, ...]:  # type: ignore[override]
        """Around where the weaker of header and payload begins to work."""
        format, gain = layout_of(self.link).format, carrier_gain(self.link)
        payload = _threshold_db(self._mode, gain * format.amplitude)
        middle = max(payload, _threshold_db(format.header_mode, gain))
        middle = round(middle + 10 * np.log10(self.link.streams / self.receive_antennas))
        if self.link.streams > 1:  # a nearly singular channel needs much more
            return tuple(middle + 3 * n for n in range(7))
        return tuple(middle + n * (1 if self._mode.code_rate else 2) for n in range(-2, 4))

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        return self.in_noise(rng, self.noiseless(rng, count), snr_db)

    def noiseless(self, rng: np.random.Generator, count: int) -> Trials:
        link, margin = self.link, 2 * self.link.symbol_length
        payloads, starts = (
            [rng.bytes(self.length) for _ in range(count)],
            rng.integers(2 * margin, 3 * margin, count),
        )
        packets = map(partial(modem_packet, link), payloads, [self.mode] * count, range(count))
        padded = zip(map(np.atleast_2d, packets), starts, strict=True)
        sent = np.array([np.pad(x, [(0, 0), (lead, 4 * margin - lead)]) for x, lead in padded])
        taps, ppm = self._taps(rng, count), self.ppm * rng.choice([-1, 1], count)
        cfo = 1e-6 * ppm * (link.carrier_frequency or 2.4e9) / link.spacing
        arrived = shift_sampling(apply_channel(sent[:, None], taps).sum(axis=2), ppm[:, None])
        samples = self._observed(shift_carrier(arrived, cfo[:, None], link.fft_size))
        observed = {"samples": samples, "start": starts, "ppm": ppm, "cfo": cfo}
        observed["taps"] = taps[:, 0, 0] if taps.shape[1:3] == (1, 1) else taps
        observed["noise"] = np.full(count, NO_NOISE)
        return Trials(np.inf, observed, {"psdu": np.array([list(with_fcs(x)) for x in payloads])})

    def in_noise(self, rng: np.random.Generator, trials: Trials, snr_db: float) -> Trials:
        return self._in_noise(rng, trials, snr_db, self.level_db)

    def methods(self) -> Mapping[str, Method]:
        return {
            "modem-float": partial(self._textbook, TEXTBOOK),
            "modem-ideal": self._ideal,
            "modem-least-squares": partial(self._textbook, LEAST_SQUARES),
        }

    def scores(self) -> Mapping[str, Score]:
        def lost(psdu: Real, trials: Trials) -> Real:
            return np.any(psdu != trials.truth["psdu"], axis=-1).astype(float)

        def ideal(trials: Trials) -> Real:
            return lost(self._ideal(trials.observed)["psdu"], trials)

        return {"packet-errors": Score("psdu", lost, "packet error rate", bound=ideal)}

    def estimates(self, trials: Iterable[Iterable[Real]]) -> Arrays:
        """From the PSDUs that were found in each trial: the first of the right size, or NaN."""
        size = self.length + FCS_BYTES
        found = (next((x for x in each if len(x) == size), [np.nan] * size) for each in trials)
        return {"psdu": np.array(list(found), float)}

    @property
    def _mode(self) -> Mode:
        frame = layout_of(self.link).frame
        return frame.modes[frame.index(self.mode)]

    def _taps(self, rng: np.random.Generator, count: int) -> Complex:
        """As [trial, antenna, transmit antenna, tap]. Each trial's give the power of `level_db`."""
        decay, senders = self.spread * self.link.prefix, 2 if self.link.spatial else 1
        profile = exponential_profile(int(_DECAYS * decay) + 1, decay or 1)
        taps = rayleigh_taps(rng, profile, shape := (count, self.receive_antennas, senders))
        if self.direct_db is not None:
            taps[..., 0] += 10 ** (self.direct_db / 20) * np.exp(2j * np.pi * rng.random(shape))
        return 10 ** (self.level_db / 20) * np.sqrt(senders) * self._levelled(taps)

    def _textbook(self, stages: Stages, observed: Arrays) -> Arrays:
        stages = replace(self._on_each(stages), max_cfo=self.link.likely_cfo)
        packets = (textbook_packets(self.link, [row], stages) for row in observed["samples"])
        return self.estimates((packet["psdu"] for packet in each) for each in packets)

    def _ideal(self, observed: Arrays) -> Arrays:
        link, found = self.link, []
        columns = (observed[key] for key in ("samples", "start", "taps", "ppm", "cfo", "noise"))
        for samples, start, taps, *told in zip(*columns, strict=True):
            response = frequency_response(taps, link.fft_size) * (0.5**0.5 if link.spatial else 1)
            responses = np.broadcast_to(response, (layout_of(link).most_symbols, *response.shape))
            early = (link.prefix - taps.shape[-1] + 1) // 2
            burst = IdealDemodulator(link, samples, start, responses, *told, early=early)
            found.append([DecodedPacket(link, burst).fields["psdu"]])
        return self.estimates(found)


def _threshold_db(mode: Mode, gain: float) -> float:
    """Shannon's limit, and what the mode loses to it at 10% packet errors."""
    limit = (2 ** float(mode.carrier_bits * mode.rate) - 1) / gain**2
    return float(10 * np.log10(limit)) + (4 if mode.code_rate else 10)

"""What the receivers' scenarios share: antennas, motion, carrier leak and an AGC."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.receiver.textbook import Stages
from ofdmsync_golden.link.doppler import MovingChannel
from ofdmsync_golden.link.impairments import complex_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import frequency_response
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Scenario, Trials

NO_NOISE = 1e-20
"""The variance that an ideal receiver is told of noiseless trials."""


@dataclass(frozen=True, kw_only=True)
class AntennaScenario(Scenario):
    """Each receive antenna has paths and noise of its own, and all share one oscillator.

    The SNR is the mean over the antennas, before `receive_db` weakens any.
    """

    receive_antennas: int = parameter(1, "each with paths and noise of its own", low=1, high=4)
    receive_db: float = parameter(
        0.0, "the signal on each of those against the one before", low=-200, high=0
    )

    @property
    def _receive_gains(self) -> Real:
        """As [antenna, 1, 1]."""
        return 10 ** (self.receive_db * np.arange(self.receive_antennas)[:, None, None] / 20)

    def _levelled(self, taps: Complex) -> Complex:
        """Taps [trial, receive antenna, transmit antenna, tap] whose power makes the SNR right."""
        power = np.sum(abs(taps) ** 2, axis=(2, 3), keepdims=True).mean(axis=1, keepdims=True)
        return taps / np.sqrt(power) * self._receive_gains

    def _observed(self, rows: NDArray[Any]) -> NDArray[Any]:
        """[trial, antenna, ...], without the axis of a lone antenna."""
        return rows[:, 0] if self.receive_antennas == 1 else rows

    @staticmethod
    def _in_noise(
        rng: np.random.Generator, trials: Trials, snr_db: float, level_db: float
    ) -> Trials:
        """Noiseless trials with noise in their `samples`, and its variance as `noise`."""
        samples, rms = trials.observed["samples"], 10 ** ((level_db - snr_db) / 20)
        noisy = {"samples": samples + complex_noise(rng, samples.shape) * rms}
        noisy["noise"] = np.full(len(samples), rms**2 + NO_NOISE)
        return Trials(snr_db, trials.observed | noisy, trials.truth)

    def _on_each(self, stages: Stages) -> Stages:
        return replace(stages, antennas=self.receive_antennas)


@dataclass(frozen=True, kw_only=True)
class BurstScenario(AntennaScenario):
    """A burst is a row of blocks, each a field of the preamble or a symbol with its prefix."""

    doppler: float = parameter(
        0.0, "the largest Doppler shift times the symbol period", low=0, high=0.1
    )
    antennas: int = parameter(1, "that send the stream, each cyclically shifted", low=1, high=4)
    antenna_db: float = parameter(-6.0, "each antenna against the one before", low=-60, high=0)
    leak_db: float | None = parameter(
        None, "the transmitter's carrier leak, against its signal", low=-200, high=0
    )
    agc_db: float = parameter(
        0.0, "the gain falls by this in the first quarter of the repeated field", low=0, high=40
    )

    def check(self) -> None:
        require(
            self.antennas == 1 or self._streams == 1,
            f"antennas is {self.antennas}, and two streams or Alamouti's code have an antenna "
            "each: leave antennas at 1",
        )

    @property
    @abstractmethod
    def _streams(self) -> int:
        """Those that a receiver must tell apart: 2 for Alamouti's code too."""

    @property
    def _antenna_gains(self) -> Real:
        """As [transmit antenna, 1]. Two streams are equally strong."""
        steps = np.arange(self.antennas).repeat(self._streams)
        return 10 ** (self.antenna_db * steps[:, None] / 20)

    def _on_antennas(self, bursts: Complex, spans: Ints, shifts: Ints, size: int) -> Complex:
        """As [burst, antenna, time], each antenna of unit power.

        One stream [burst, time] is delayed by `shifts` [antenna, block]. Two come as they are sent.
        """
        leak = 0 if self.leak_db is None else 10 ** (self.leak_db / 20)
        if self._streams > 1:
            return bursts * np.sqrt(self._streams) + leak
        block = np.repeat(np.arange(len(spans)), spans)
        start = (np.cumsum(spans) - spans)[block]
        within = (np.arange(len(block)) - start - shifts[:, block]) % np.minimum(spans, size)[block]
        return bursts[:, start + within] + leak

    def _responses(self, channel: MovingChannel, spans: Ints, shifts: Ints, size: int) -> Complex:
        """What the carriers meet, from time 0 on, as [trial, block, antenna, stream, FFT bin].

        With one antenna and one stream, those two axes are left out.
        """
        own = frequency_response(channel.taps_at(np.cumsum(spans) - size / 2), size)
        own *= np.exp(-2j * np.pi * shifts[..., None] * np.arange(size) / size)
        responses = np.moveaxis(own if self._streams > 1 else own.sum(axis=2, keepdims=True), 3, 1)
        return responses[:, :, 0, 0] if responses.shape[2:4] == (1, 1) else responses

    def _agc_gain(self, rng: np.random.Generator, link: Link, times: ArrayLike) -> Real:
        """At `times` [trial, sample], counted from the start of the burst that comes or is on."""
        assert link.repetition
        times, field = np.asarray(times), link.repetition
        if not self.agc_db:
            return np.ones(times.shape)
        step = field.start + rng.uniform(0, field.span / 4, (len(times), 1))
        return np.where(times < step, 10 ** (self.agc_db / 20), 1)


def preamble_spans(link: Link) -> list[int]:
    return [field.block for field in link.preamble for _ in range(field.copies)]

"""What the receivers' scenarios share: motion, transmit antennas, carrier leak and an AGC."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.link.doppler import MovingChannel
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.multipath import frequency_response
from ofdmsync_golden.parameters import parameter
from ofdmsync_golden.scenarios.base import Scenario


@dataclass(frozen=True, kw_only=True)
class BurstScenario(Scenario):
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

    @property
    def _antenna_gains(self) -> Real:
        """As [antenna, 1]."""
        return 10 ** (self.antenna_db * np.arange(self.antennas)[:, None] / 20)

    def _on_antennas(self, bursts: Complex, spans: Ints, shifts: Ints, size: int) -> Complex:
        """From [burst, time] to [burst, antenna, time], delayed by `shifts` [antenna, block]."""
        block = np.repeat(np.arange(len(spans)), spans)
        start = (np.cumsum(spans) - spans)[block]
        within = (np.arange(len(block)) - start - shifts[:, block]) % np.minimum(spans, size)[block]
        leak = 0 if self.leak_db is None else 10 ** (self.leak_db / 20)
        return bursts[:, start + within] + leak

    @staticmethod
    def _responses(channel: MovingChannel, spans: Ints, shifts: Ints, size: int) -> Complex:
        """What the carriers meet, as [trial, block, FFT bin]. The burst begins at time 0."""
        own = frequency_response(channel.taps_at(np.cumsum(spans) - size / 2), size)
        return np.sum(
            own * np.exp(-2j * np.pi * shifts[..., None] * np.arange(size) / size), axis=1
        )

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

"""How a receiver follows a burst: the gains of its loops, and what decisions may change."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.parts.stages import MULTIPLIER_BITS
from ofdmsync_golden.config.receiver.decisions import DecisionPlan, is_square
from ofdmsync_golden.config.receiver.loops import ROUNDS, TrackingLoop, phase_loop, timing_loop
from ofdmsync_golden.config.receiver.plan import CLASS_SHIFT, ReceiverPlan
from ofdmsync_golden.design.kalman import kalman_gains
from ofdmsync_golden.link.waveform import carrier_gain


@dataclass(frozen=True, kw_only=True)
class TrackingPlan(ReceiverPlan):
    @cached_property
    def loops(self) -> tuple[TrackingLoop, TrackingLoop]:
        """Of the phase and of the timing."""
        link, symbols, offset = self.link, self.symbols, self._plain_front.offset
        noise = 10 ** (-self.grades_db.reshape(-1, 1 << CLASS_SHIFT).mean(axis=1) / 10)
        powers = np.mean(np.abs(symbols.known[symbols.trainings :]) ** 2, axis=0) + 1e-12
        places = symbols.numbers / link.fft_size
        spread = np.sum(powers * (places - np.average(places, weights=powers)) ** 2)
        turns = noise / carrier_gain(link) ** 2 / 2 / math.tau**2
        step = (self.step_deg / 360) ** 2
        # What the preamble's estimate leaves of the offset: its bound, and the phase noise.
        residue = (link.fft_size / offset.lag) ** 2 * (noise / offset.count / math.tau**2)
        residue += step * link.fft_size**2 / offset.lag
        drift = np.full_like(noise, (self.sfo_ppm * 1e-6 * link.fft_size) ** 2)
        interval = link.symbol_length / link.fft_size
        phase = kalman_gains(
            turns / powers.sum(), residue, step * link.symbol_length, interval, ROUNDS
        )
        timing = kalman_gains(turns / spread, drift, 0, interval, ROUNDS)
        return phase_loop(phase), timing_loop(timing, self.size_bits)

    @property
    def tilt_shift(self) -> int:
        """From a carrier times the top bits of the timing's position to a fine angle."""
        timing = self.loops[1]
        point = timing.point - (timing.position_bits - MULTIPLIER_BITS)
        return point + self.size_bits - self.polar.fine_bits

    @cached_property
    def decisions(self) -> DecisionPlan | None:
        """None if nothing is learnt from decisions."""
        modulations = self.symbols.modulations
        wanted = self.iq_correction or (self.memory and self.channel != "pilots")
        if not (wanted and modulations and all(map(is_square, modulations))):
            return None
        return DecisionPlan(modulations, self.grades_db + 20 * np.log10(carrier_gain(self.link)))

    @property
    def follows_decisions(self) -> bool:
        return bool(self.decisions and self.memory and self.channel != "pilots")

    @property
    def corrects_iq(self) -> bool:
        return bool(self.decisions and self.iq_correction)

    @property
    def most_pilots(self) -> int:
        """In one data symbol."""
        return int(np.count_nonzero(self.symbols.known[self.symbols.trainings :], axis=1).max())

    @cached_property
    def forgetting(self) -> Ints:
        """A new look at a carrier weighs 2**-forgetting[n], n symbols after the training.

        That is a running mean, in which a smoothed estimate counts as several looks.
        """
        sent = self.symbols.known[self.symbols.trainings :, self.observed] != 0
        if self.channel == "pilots":
            share, looks = sent.mean(), 1.0
        else:
            share, looks = 1, self.link.fft_size / self.span / 2 * (1 + bool(self.training.lag))
        counts = np.minimum(looks + 1 + share * np.arange(ROUNDS), share * self.memory)
        return np.rint(np.log2(np.maximum(counts, 1))).astype(np.int64)

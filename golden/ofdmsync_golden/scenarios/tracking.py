"""Uncoded QAM under phase noise, with the channel taken from the link's own training."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.floating.phase_noise.joint_fast import joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.phase_track import correct_by_pilots, track_phase
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, noise_from_magnitudes
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation, decide
from ofdmsync_golden.link.multipath import apply_channel, frequency_response
from ofdmsync_golden.link.training_blocks import repeated_block
from ofdmsync_golden.link.waveform import carrier_gain, random_bursts
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Score, Trials
from ofdmsync_golden.scenarios.phase_noise import PhaseNoiseScenario, phase_error
from ofdmsync_golden.standards.published_links import tracking_link


@dataclass(frozen=True, kw_only=True)
class TrackingScenario(PhaseNoiseScenario):
    """A burst without carrier offset, on `tracking_link(size)` unless a link is given.

    Observed: `samples` (trial, symbol, N), without prefixes; and from the training, `response`
    (trial, N), the gain from a carrier's value to the unitary FFT, and `noise_variance`.
    Estimates: `carriers` (trial, symbol, N), the unitary FFT of the corrected samples, and `phase`.
    """

    name = "tracking"
    default_snr_db = (25, 30, 35, 40)
    default_trials = 4000

    modulation: Modulation = parameter("64qam", "of the data carriers")  # noqa: RUF009, RUF100
    symbols: int = parameter(1, "data symbols in a burst", low=1, high=256)
    passes: int = parameter(2, "of track-decisions", low=1, high=16)
    assumed_taps: int | None = parameter(None, "taps that are estimated: the prefix", low=1)
    assumed_step_deg: float | None = parameter(
        None, "the random walk that is assumed: step_deg", low=1e-4, high=180
    )
    known_channel: bool = parameter(False, "use the true channel and noise level")

    def check(self) -> None:
        super().check()
        require(
            self.used_link.pilot_grid(self.symbols).any(axis=-1).all(),
            f"{self.used_link} has data symbols without a pilot: add pilots to every symbol",
        )
        require(
            self.used_link.data_mask(self.symbols).any(),
            f"{self.used_link} has no data carrier: make some pilots data",
        )
        if not self.known_channel:
            _ = self._training

    @cached_property
    def used_link(self) -> Link:
        return self.link or tracking_link(self.fft_size)

    @cached_property
    def _training(self) -> tuple[int, TrainingBlock]:
        block = repeated_block(self.used_link)
        taps = self.assumed_taps or max(self.used_link.prefix, 1)
        return block.start, TrainingBlock(block.waveform, taps)

    @property
    def _step_deg(self) -> float:
        return self.assumed_step_deg or self.step_deg

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        link = self.used_link
        bursts = random_bursts(link, rng, count, self.symbols, self.modulation)
        channel = self.draw_channel(rng, (count,))
        phase = self.draw_phase(rng, bursts.samples.shape)
        faded = apply_channel(bursts.samples, channel)
        received = add_noise(rng, faded * np.exp(1j * phase), snr_db)
        if self.known_channel:
            noise = np.full(count, 10 ** (-snr_db / 10))
        else:
            channel, noise = self._from_training(received)
        starts = link.preamble_length + link.symbol_starts(self.symbols)
        times = starts[:, None] + np.arange(link.fft_size)
        response = frequency_response(channel, link.fft_size) * carrier_gain(link)
        return Trials(
            snr_db,
            {"samples": received[:, times], "response": response, "noise_variance": noise},
            {"grid": bursts.grid, "phase": phase[:, times]},
        )

    def _from_training(self, received: Complex) -> tuple[Complex, Real]:
        start, training = self._training
        block = received[:, start : start + training.length]
        estimate = joint_fixed_steps(block, training, 0.0, step_deg=self._step_deg)
        return estimate.channel, noise_from_magnitudes(block)

    def methods(self) -> dict[str, Method]:
        return {
            "track-pilots": self._by_pilots,
            "track-common": partial(self._by_decisions, 0),
            "track-decisions": partial(self._by_decisions, self.passes),
        }

    def _tracker_inputs(self, observed: Arrays) -> tuple[Complex, Complex, Complex]:
        pilots = self.used_link.pilot_grid(self.symbols)
        return observed["samples"], observed["response"][:, None], pilots

    def _by_pilots(self, observed: Arrays) -> Arrays:
        return correct_by_pilots(*self._tracker_inputs(observed))._asdict()

    def _by_decisions(self, passes: int, observed: Arrays) -> Arrays:
        return track_phase(
            *self._tracker_inputs(observed),
            self.used_link.data_mask(self.symbols),
            self.modulation,
            observed["noise_variance"][:, None],
            step_deg=self._step_deg,
            passes=passes,
        )._asdict()

    def scores(self) -> dict[str, Score]:
        return {
            "symbol-errors": Score("carriers", self._symbol_errors, "symbol error rate"),
            "evm": Score("carriers", self._evm, "EVM before the equaliser"),
            "phase": Score("phase", phase_error, "phase MSE (rad²)"),
        }

    def _data_carriers(self, carriers: Complex, trials: Trials) -> list[Complex]:
        """What was received, the response and what was sent, each (trial, data carrier)."""
        response = np.broadcast_to(trials.observed["response"][:, None], carriers.shape)
        data = self.used_link.data_mask(self.symbols)
        return [values[:, data] for values in (carriers, response, trials.truth["grid"])]

    def _symbol_errors(self, carriers: Complex, trials: Trials) -> Real:
        received, response, sent = self._data_carriers(carriers, trials)
        decided = decide(self.modulation, np.nan_to_num(received) / response)
        wrong = decided != decide(self.modulation, sent)
        return np.where(np.isnan(received), np.nan, wrong).mean(axis=-1)

    def _evm(self, carriers: Complex, trials: Trials) -> Real:
        received, response, sent = self._data_carriers(carriers, trials)
        errors = np.mean(np.abs(received - response * sent) ** 2, axis=-1)
        return errors / np.mean(np.abs(response * sent) ** 2)

"""Carrier offset, phase noise and channel from one training block, as simulated by Lin et al."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.cfo.moose import moose_cfo
from ofdmsync_golden.floating.phase_noise.channel_bounds import channel_bound, hybrid_bound
from ofdmsync_golden.floating.phase_noise.joint import (
    JointEstimate,
    joint_direct,
    least_squares_channel,
    search_cfo,
)
from ofdmsync_golden.floating.phase_noise.joint_cg import Preconditioner, joint_cg
from ofdmsync_golden.floating.phase_noise.joint_fast import FIXED_STEPS, joint_fixed_steps
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, remove_cfo
from ofdmsync_golden.floating.phase_noise.weighted_cfo import circulant_cfo, weighted_cfo
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.link.oscillators import PhaseNoise, WienerPhaseNoise
from ofdmsync_golden.link.training_blocks import RepeatedBlock, known_block
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Score, Trials, cfo_error
from ofdmsync_golden.scenarios.phase_noise import (
    TrainingScenario,
    phase_error,
    squared_error,
    total_phase,
)

_Fit = Callable[[Arrays, TrainingBlock, Real], JointEstimate]


@dataclass(frozen=True, kw_only=True)
class JointScenario(TrainingScenario):
    """Without a link, each trial has new QPSK training on the even carriers.

    Observed: `samples` and `training` (trial, N), without the prefix, and `noise_variance`.
    Estimates: `cfo` in subcarrier spacings; `channel` (trial, taps); `response` (trial, carrier),
    the gains of `carriers`; `phase` (trial, N) in radians, the offset's ramp included. `estimates`
    makes them all from an offset, a phase and taps.
    """

    name = "joint"
    default_snr_db = (10, 20, 30, 40)

    max_cfo: float | None = parameter(
        None, "offsets are uniform within ± this, in spacings: 0.8 of Moose's range", low=0, high=8
    )
    repeated: bool = parameter(True, "false loads all carriers, which only joint-search can use")
    iterations: int = parameter(5, "of conjugate gradients", low=0, high=4096)
    preconditioner: Preconditioner = parameter("none", "of joint-moose-cg and joint-weighted-cg")  # noqa: RUF009, RUF100
    rounds: int = parameter(1, "times that the four fixed steps are run", low=1, high=64)
    clamp: bool = parameter(True, "the fixed steps limit the prior's weight, as the core does")
    assumed_step_deg: float | None = parameter(
        None, "the random walk that the fixed steps assume: step_deg", low=1e-4, high=180
    )
    bound: Literal["published", "hybrid"] = parameter(
        "published", "without offset and phase noise, or with both"
    )

    def check(self) -> None:
        super().check()
        require(self.repeated or not self.link, "a link brings its own training: leave repeated on")
        self.check_taps(self.length // self.copies)

    @cached_property
    def block(self) -> RepeatedBlock | None:
        return known_block(self.link) if self.link else None

    @property
    def length(self) -> int:
        """N: the samples in a burst. It is twice the FFT size for the 802.11a long field."""
        return len(self.block.waveform) if self.block else self.fft_size

    @property
    def copies(self) -> int:
        """2 if the training has two equal halves, else 1."""
        return self.block.copies if self.block else 1 + self.repeated

    @cached_property
    def carriers(self) -> Ints:
        """The bins of an N-point FFT that the training loads."""
        if self.block is None:
            return np.arange(0, self.length, self.copies)
        levels = np.abs(np.fft.fft(self.block.waveform))
        return np.flatnonzero(levels > 1e-9 * levels.max())

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        channel = self.draw_channel(rng, (count,))
        limit = 0.8 * self.fft_size / self.length if self.max_cfo is None else self.max_cfo
        cfo = rng.uniform(-limit, limit, count)
        training = self._draw_training(rng, count)
        phase = total_phase(cfo, self.draw_phase(rng, training.shape), self.fft_size)
        clean = TrainingBlock(training, self.taps).receive(channel)
        samples = add_noise(rng, clean * np.exp(1j * phase), snr_db)
        noise = self.assumed_noise(samples, snr_db)
        return Trials(
            snr_db,
            {"samples": samples, "training": training, "noise_variance": noise},
            {"cfo": cfo, "phase": phase, "channel": channel, "response": self._response(channel)},
        )

    def _draw_training(self, rng: np.random.Generator, count: int) -> Complex:
        if self.block:
            return np.tile(self.block.waveform, (count, 1))
        values = random_points(rng, "qpsk", (count, self.length // self.copies))
        return np.tile(np.fft.ifft(values, norm="ortho"), self.copies)

    def estimates(self, cfo: Real, phase: Real, channel: Complex) -> Arrays:
        """What the scores take, from an offset in spacings, the phase on top of it, and taps."""
        return {
            "cfo": cfo,
            "phase": total_phase(cfo, phase, self.fft_size),
            "channel": channel,
            "response": self._response(channel),
        }

    def _response(self, channel: Complex) -> Complex:
        return np.fft.fft(channel, self.length)[:, self.carriers]

    def methods(self) -> dict[str, Method]:
        pairs: dict[str, tuple[Callable[[Arrays], Real], _Fit]] = {
            "moose-least-squares": (self._moose_cfo, self._least_squares),
            "joint-search": (self._search_cfo, self._direct),
            "joint-direct": (self._weighted_cfo, self._direct),
            "joint-relinearised": (self._weighted_cfo, partial(self._direct, passes=2)),
            "joint-circulant-cg": (self._circulant_cfo, self._published_cg),
            "joint-weighted-cg": (self._weighted_cfo, self._cg),
            "joint-moose-direct": (self._moose_cfo, self._direct),
            "joint-moose-relinearised": (self._moose_cfo, partial(self._direct, passes=2)),
            "joint-moose-cg": (self._moose_cfo, self._cg),
            "joint-fixed-steps": (self._moose_cfo, self._fixed_steps),
        }
        chains = {name: partial(self._chain, *pair) for name, pair in pairs.items()}
        return {**chains, "moose-per-carrier": self._per_carrier}

    def _chain(self, offset: Callable[[Arrays], Real], fit: _Fit, observed: Arrays) -> Arrays:
        cfo, phase, channel = fit(observed, self._training(observed), offset(observed))
        return self.estimates(cfo * self.fft_size / self.length, phase, channel)

    def _training(self, observed: Arrays, taps: int | None = None) -> TrainingBlock:
        waveform = self.block.waveform if self.block else observed["training"]
        return TrainingBlock(waveform, taps or self.estimated_taps)

    # Offsets, in cycles per block.

    def _equal_halves(self, observed: Arrays) -> Complex:
        require(self.copies == 2, "this method needs repeated training: only joint-search does not")
        sign = self.block.sign if self.block else 1
        return observed["samples"] * np.repeat([1, sign], self.length // 2)

    def _moose_cfo(self, observed: Arrays) -> Real:
        return moose_cfo(self._equal_halves(observed), self.length // 2, self.length)

    def _weighted_cfo(self, observed: Arrays) -> Real:
        return weighted_cfo(self._equal_halves(observed), *self._prior(observed))

    def _circulant_cfo(self, observed: Arrays) -> Real:
        return circulant_cfo(self._equal_halves(observed), *self._prior(observed), self.iterations)

    def _search_cfo(self, observed: Arrays) -> Real:
        span = max(1.0, (self.max_cfo or 0) * self.length / self.fft_size)
        training = self._training(observed)
        return search_cfo(observed["samples"], training, *self._prior(observed), span)

    # Phase and channel, given an offset.

    def _prior(self, observed: Arrays) -> tuple[PhaseNoise, Real]:
        return self.assumed_oscillator, observed["noise_variance"]

    def _least_squares(self, observed: Arrays, training: TrainingBlock, cfo: Real) -> JointEstimate:
        return least_squares_channel(observed["samples"], training, cfo)

    def _direct(
        self, observed: Arrays, training: TrainingBlock, cfo: Real, passes: int = 1
    ) -> JointEstimate:
        prior = self._prior(observed)
        return joint_direct(observed["samples"], training, cfo, *prior, passes=passes)

    def _published_cg(self, observed: Arrays, training: TrainingBlock, cfo: Real) -> JointEstimate:
        arguments = observed["samples"], training, cfo, *self._prior(observed)
        stationary = not isinstance(self.assumed_oscillator, WienerPhaseNoise)
        return joint_cg(*arguments, iterations=self.iterations, circulant=stationary)

    def _cg(self, observed: Arrays, training: TrainingBlock, cfo: Real) -> JointEstimate:
        arguments = observed["samples"], training, cfo, *self._prior(observed)
        return joint_cg(*arguments, iterations=self.iterations, preconditioner=self.preconditioner)

    def _fixed_steps(self, observed: Arrays, training: TrainingBlock, cfo: Real) -> JointEstimate:
        return joint_fixed_steps(
            observed["samples"],
            training,
            cfo,
            step_deg=self.assumed_step_deg or self.step_deg,
            steps=FIXED_STEPS * self.rounds,
            clamp=self.clamp,
        )

    def _per_carrier(self, observed: Arrays) -> Arrays:
        cfo = self._moose_cfo(observed)
        received, sent = (
            np.fft.fft(samples)[:, self.carriers]
            for samples in (remove_cfo(observed["samples"], cfo), observed["training"])
        )
        return {"cfo": cfo * self.fft_size / self.length, "response": received / sent}

    def scores(self) -> dict[str, Score]:
        def channel_error(channel: Complex, trials: Trials, aligned: bool = True) -> Real:
            return squared_error(channel, trials.truth["channel"], aligned=aligned)

        def response_error(response: Complex, trials: Trials) -> Real:
            return squared_error(response, trials.truth["response"]) / len(self.carriers)

        gains = self._response(np.eye(self.taps)).T / np.sqrt(len(self.carriers))
        per_carrier, gross = partial(self._bound, view=gains), (self.fft_size / self.length) ** 2
        unaligned = partial(channel_error, aligned=False)
        scores = {
            "channel": Score("channel", channel_error, "channel MSE", bound=self._bound),
            "channel-unaligned": Score(
                "channel", unaligned, "channel MSE, common rotation left in"
            ),
            "response": Score("response", response_error, "MSE per carrier", bound=per_carrier),
            "cfo": Score("cfo", cfo_error, "CFO MSE (spacings²)", gross=gross),
            "phase": Score("phase", phase_error, "phase MSE (rad²)"),
        }
        # Null carriers leave the taps poorly determined, and the carriers' gains are what counts.
        has_nulls = len(self.carriers) < self.length // self.copies
        return {"response": scores["response"]} | scores if has_nulls else scores

    def _bound(self, trials: Trials, view: Complex | None = None) -> Real:
        training, channel = self._training(trials.observed, self.taps), trials.truth["channel"]
        if self.bound == "published":
            return channel_bound(training, np.full(len(channel), trials.noise_variance), view)
        # A clean oscillator is the limit of a quiet one, and still leaves the offset unknown.
        quiet = WienerPhaseNoise(step_deg=1e-4)
        oscillator = quiet if self.phase_noise == "off" else self.oscillator(self.phase_noise)
        return hybrid_bound(training, channel, oscillator, trials.noise_variance, view)

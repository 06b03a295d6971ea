"""A wide carrier offset and the transfer function from two coded symbols (Tao, Wu and Xiao)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.floating.cfo.integer import (
    half_difference_phase,
    integer_cfo,
    transfer_function,
)
from ofdmsync_golden.floating.cfo.moose import moose_cfo
from ofdmsync_golden.floating.phase_noise.channel_bounds import (
    channel_bound,
    predicted_cfo_variance,
    transfer_bound,
)
from ofdmsync_golden.floating.phase_noise.joint import joint_direct
from ofdmsync_golden.floating.phase_noise.training_block import TrainingBlock, halves
from ofdmsync_golden.floating.phase_noise.weighted_cfo import weighted_cfo
from ofdmsync_golden.link.impairments import add_noise
from ofdmsync_golden.link.modulation import random_points
from ofdmsync_golden.link.training_blocks import QUARTER_TURNS, CodedPair, coded_pair
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Score, Trials, cfo_error
from ofdmsync_golden.scenarios.phase_noise import (
    MAX_SIZE,
    TrainingScenario,
    phase_error,
    squared_error,
    total_phase,
)

_CfoMethod = Callable[[Arrays], Real]


@dataclass(frozen=True, kw_only=True)
class IntegerScenario(TrainingScenario):
    """Without a link, each trial has new pilots and a new code.

    Observed: `samples` (trial, antenna, 2N + gap), from the first symbol's first sample on;
    `pilots` and `code` (trial, N/2); `noise_variance`.
    Estimates: `cfo` in subcarrier spacings; `even`, `transfer` and `channel`, each (trial, antenna,
    entry); `phase` (trial, N) in radians, the offset's ramp included. `estimates` makes them all
    from an offset and the even carriers' gains.
    """

    name = "integer"
    default_snr_db = (5, 10, 20, 30, 40)

    decay: float = parameter(1.25, "taps over which the channel's power falls by e", low=1e-3)
    phase_noise: Literal["wiener", "gaussian", "datasheet", "off"] = parameter(
        "gaussian", "the oscillator: free-running, phase-locked, from dBc/Hz points, or clean"
    )
    rms_deg: float = parameter(6.0, "gaussian: rms phase, degrees", low=1e-4, high=1e4)
    prefix: int | None = parameter(None, "without a link: a quarter symbol", low=0, high=MAX_SIZE)
    antennas: int = parameter(1, "receive antennas on one oscillator", low=1, high=16)
    max_fraction: float = parameter(1.0, "the offset's fraction is within ± this", low=0, high=1)
    max_integer: int = parameter(4, "the offset adds 2z, with z within ± this", low=0)
    reach: int | None = parameter(None, "z is searched within ± this: max_integer + 1", low=0)

    def check(self) -> None:
        super().check()
        self.check_taps(self.fft_size // 2)
        require(
            self.prefix in (None, self.gap),
            f"prefix is {self.prefix}, but {self.link} has {self.gap}: leave prefix out",
        )
        require(
            4 * (self.max_integer + 1) < self.fft_size,
            f"max_integer is {self.max_integer}, but an offset is known only within ±"
            f"{self.fft_size // 2} spacings: use at most {(self.fft_size - 1) // 4 - 1}",
        )

    @cached_property
    def pair(self) -> CodedPair | None:
        return coded_pair(self.link) if self.link else None

    @property
    def gap(self) -> int:
        """Samples between the two symbols."""
        if self.pair:
            return self.pair.gap
        return self.fft_size // 4 if self.prefix is None else self.prefix

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        size = self.fft_size
        channel = self.draw_channel(rng, (count, self.antennas))
        cfo = rng.uniform(-self.max_fraction, self.max_fraction, count)
        cfo += 2 * rng.integers(-self.max_integer, self.max_integer + 1, count)
        pilots, code = self._draw_training(rng, count)
        even = np.fft.fft(channel, size // 2)
        first, second = (
            np.fft.ifft(even * values[:, None], norm="ortho") for values in (pilots, pilots * code)
        )
        # No method reads the prefix, so the first symbol's echo in it is left out.
        clean = np.concatenate(
            [first, first, np.take(second, np.arange(-self.gap, size), axis=-1, mode="wrap")], -1
        )
        phase = total_phase(cfo, self.draw_phase(rng, (count, clean.shape[-1])), size)
        samples = add_noise(rng, clean * np.exp(1j * phase[:, None]), snr_db)
        noise = self.assumed_noise(samples[..., :size], snr_db).mean(axis=-1)
        observed = {"samples": samples, "pilots": pilots, "code": code, "noise_variance": noise}
        truth = {"cfo": cfo, "phase": phase[:, :size], "channel": channel, "even": even}
        return Trials(snr_db, observed, truth | {"transfer": self._transfer(channel)})

    def _draw_training(self, rng: np.random.Generator, count: int) -> tuple[Complex, Complex]:
        if self.pair:
            return np.tile(self.pair.pilots, (count, 1)), np.tile(self.pair.code, (count, 1))
        shape = count, self.fft_size // 2
        return random_points(rng, "qpsk", shape), rng.choice(QUARTER_TURNS, shape)

    def estimates(self, cfo: Real, even: Complex, phase: Real | None = None) -> Arrays:
        """What the scores take, from an offset, the even gains, and any phase on top of it."""
        impulse = np.fft.ifft(even)
        if phase is None:
            phase = np.zeros((len(cfo), self.fft_size))
        return {
            "cfo": cfo,
            "phase": total_phase(cfo, phase, self.fft_size),
            "even": even,
            "transfer": self._transfer(impulse),
            "channel": impulse[..., : self.estimated_taps],
        }

    def _transfer(self, impulse: Complex) -> Complex:
        return np.fft.fft(impulse, self.fft_size, norm="ortho")

    def methods(self) -> dict[str, Method]:
        weighted = partial(self._whole_cfo, self._weighted_cfo)
        moose = partial(self._whole_cfo, self._moose_cfo)
        return {
            "integer-map": partial(self._transfer_method, weighted, 1),
            "integer-relinearised": partial(self._transfer_method, weighted, 2),
            "integer-weighted": partial(self._transfer_method, weighted, 0),
            "integer-moose": partial(self._transfer_method, moose, 0),
            "integer-moose-map": partial(self._transfer_method, moose, 1),
            "integer-then-joint": partial(self._joint, weighted),
            "joint-without-integer": partial(self._joint, self._weighted_cfo),
        }

    def _first_symbol(self, observed: Arrays) -> Complex:
        return observed["samples"][..., : self.fft_size]

    def _moose_cfo(self, observed: Arrays) -> Real:
        # Side by side, the antennas' halves make one long pair of halves.
        symbol = self._first_symbol(observed)
        pair = np.hstack([half.reshape(len(half), -1) for half in halves(symbol)])
        return moose_cfo(pair, pair.shape[-1] // 2, pair.shape[-1])

    def _weighted_cfo(self, observed: Arrays) -> Real:
        symbol, noise = self._first_symbol(observed), observed["noise_variance"]
        return weighted_cfo(symbol, self.assumed_oscillator, noise, antennas=True)

    def _whole_cfo(self, fractional: _CfoMethod, observed: Arrays) -> Real:
        fraction = fractional(observed)
        symbols = self._first_symbol(observed), observed["samples"][..., -self.fft_size :]
        reach = self.max_integer + 1 if self.reach is None else self.reach
        return fraction + 2 * integer_cfo(
            *symbols, observed["code"], fraction, reach, antennas=True
        )

    def _transfer_method(self, offset: _CfoMethod, passes: int, observed: Arrays) -> Arrays:
        samples, cfo, phase = self._first_symbol(observed), offset(observed), None
        if passes:
            prior = self.assumed_oscillator, observed["noise_variance"]
            phase = half_difference_phase(samples, cfo, *prior, passes=passes, antennas=True)
        transfer = transfer_function(samples, observed["pilots"], cfo, phase, antennas=True)
        return self.estimates(cfo, transfer.even, phase)

    def _joint(self, offset: _CfoMethod, observed: Arrays) -> Arrays:
        training = self._training(observed, self.estimated_taps)
        prior = self.assumed_oscillator, observed["noise_variance"]
        cfo, phase, channel = joint_direct(
            self._first_symbol(observed), training, offset(observed), *prior, antennas=True
        )
        return self.estimates(cfo, np.fft.fft(channel, self.fft_size // 2), phase)

    def _training(self, observed: Arrays, taps: int) -> TrainingBlock:
        pilots = self.pair.pilots if self.pair else observed["pilots"]
        return TrainingBlock(np.tile(np.fft.ifft(pilots, norm="ortho"), 2), taps)

    def scores(self) -> dict[str, Score]:
        def fraction_error(cfo: Real, trials: Trials) -> Real:
            return ((cfo - trials.truth["cfo"] + 1) % 2 - 1) ** 2

        def integer_error(cfo: Real, trials: Trials) -> Real:
            return np.heaviside(np.abs(cfo - trials.truth["cfo"]) - 1, 0)

        transfer, channel = (partial(self._error, name) for name in ("transfer", "channel"))
        label, predicted = "transfer function MSE", self._predicted_cfo
        return {
            "transfer": Score("transfer", transfer, label, bound=self._transfer_bound),
            "transfer-unaligned": Score(
                "transfer", partial(transfer, aligned=False), f"{label}, common rotation left in"
            ),
            "even": Score("even", self._even_error, "MSE per even carrier", bound=self._even_bound),
            "channel": Score("channel", channel, "impulse response MSE", bound=self._channel_bound),
            "cfo": Score("cfo", cfo_error, "CFO MSE (spacings²)", bound=predicted, gross=1.0),
            "fraction": Score(
                "cfo", fraction_error, "CFO MSE modulo 2 (spacings²)", bound=predicted
            ),
            "integer-errors": Score("cfo", integer_error, "integer error rate"),
            "phase": Score("phase", phase_error, "phase MSE (rad²)"),
        }

    def _error(self, name: str, estimate: Complex, trials: Trials, aligned: bool = True) -> Real:
        return squared_error(estimate, trials.truth[name], aligned=aligned) / self.antennas

    @property
    def _loaded(self) -> Ints:
        return np.flatnonzero(self.pair.pilots) if self.pair else np.arange(self.fft_size // 2)

    def _even_error(self, even: Complex, trials: Trials) -> Real:
        error = squared_error(even[..., self._loaded], trials.truth["even"][..., self._loaded])
        return error / (self.antennas * len(self._loaded))

    def _carrier_variances(self, trials: Trials) -> Real:
        powers = np.abs(trials.observed["pilots"][:, self._loaded]) ** 2
        return transfer_bound(trials.noise_variance) / powers

    def _even_bound(self, trials: Trials) -> Real:
        return self._carrier_variances(trials).mean(axis=-1)

    def _transfer_bound(self, trials: Trials) -> Real:
        return self._carrier_variances(trials).sum(axis=-1) / (self.fft_size // 2)

    def _channel_bound(self, trials: Trials) -> Real:
        return channel_bound(self._training(trials.observed, self.taps), self._noise(trials))

    def _predicted_cfo(self, trials: Trials) -> Real:
        return predicted_cfo_variance(self.fft_size, self._noise(trials), self.antennas)

    def _noise(self, trials: Trials) -> Real:
        return np.full(len(trials.truth["cfo"]), trials.noise_variance)

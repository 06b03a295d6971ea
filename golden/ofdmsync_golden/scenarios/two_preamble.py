"""A known symbol sent twice over Rayleigh multipath, then data: the setting of Manasseh et al.

Timing is known. `observed["samples"]` is [trial, receive antenna, time], from the first sample of
the first training block to the end of the data. Estimates are `cfo` [trial, receive antenna] (or
[trial, 1]), `channel` [trial, receive antenna, transmit antenna, tap] and the data's `labels`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal

import numpy as np

from ofdmsync_golden.arrays import Complex, Ints, Real
from ofdmsync_golden.design import preambles as training_design
from ofdmsync_golden.floating.cfo import two_preamble as cfo_methods
from ofdmsync_golden.floating.channel.two_preamble import (
    two_preamble_channel,
    two_preamble_channel_bound,
)
from ofdmsync_golden.floating.receiver.equalise import combine
from ofdmsync_golden.link import diversity, multipath
from ofdmsync_golden.link.impairments import add_noise, shift_carrier
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.link.modulation import Modulation, bit_errors, bits_per_symbol, decide
from ofdmsync_golden.link.training_pair import TrainingPair, training_matrix, training_pair
from ofdmsync_golden.link.waveform import demodulate, modulate, preamble_samples, random_grid
from ofdmsync_golden.parameters import parameter, require
from ofdmsync_golden.scenarios.base import Arrays, Method, Scenario, Score, Trials
from ofdmsync_golden.standards.presets import preset


@dataclass(frozen=True, kw_only=True)
class TwoPreambleScenario(Scenario):
    """Carrier offset, channel and bit errors from two training blocks."""

    name = "two-preamble"

    link: Link = parameter(preset("two-preamble"), "its known symbol is the standard preamble")
    preamble: Literal["standard", "phase-shift", "disjoint"] = parameter(
        "standard", "the link's own, or one made from it for several transmit antennas"
    )
    transmit_antennas: int | None = parameter(
        None, "none: the link's for the standard preamble, else 2", low=1, high=8
    )
    shift: int | None = parameter(
        None, "samples between phase-shift antennas; none spreads them evenly", low=1, high=1 << 15
    )
    optimise_power: bool = parameter(False, "share the preamble's power for the best channel")
    receive_antennas: int = parameter(1, "each has its own channel and noise", low=1, high=8)
    common_cfo: bool = parameter(True, "the receive antennas share one offset, and one estimate")
    cfo: float = parameter(0.2, "the mean offset, in carrier spacings", low=-64, high=64)
    cfo_spread: float = parameter(0.0, "offsets are uniform within this of `cfo`", low=0, high=64)
    taps: int = parameter(8, "length of the channel, which estimators know", low=1, high=256)
    decay: float = parameter(2.0, "tap l has power in proportion to exp(-l / decay)", low=0.01)
    step: float = parameter(1 / 64, "of the search grid, in spacings", low=1 / 1024, high=0.25)
    data_symbols: int = parameter(2, "after the preamble, without tracking", low=0, high=100)
    modulation: Modulation = parameter("16psk", "of the data")
    alamouti: bool = parameter(True, "code the data over two antennas, if there are two")

    def check(self) -> None:
        require(
            self.preamble != "standard" or self.transmit_antennas in (None, self.link.antennas),
            f"the standard preamble has {self.link.antennas} transmit antenna(s): "
            "for another number, set preamble to disjoint or phase-shift",
        )
        require(
            not (self._is_coded and self.data_symbols % 2),
            "Alamouti's code takes symbols in pairs: make data_symbols even, or alamouti false",
        )
        training_matrix(self.sent_link, self.taps)

    @cached_property
    def sent_link(self) -> Link:
        """The link with the preamble that is really sent."""
        link, antennas = self.link, self.transmit_antennas or 2
        if self.preamble == "phase-shift":
            link = training_design.phase_shift_preamble(link, antennas, self.shift)
        elif self.preamble == "disjoint":
            link = training_design.disjoint_preamble(link, antennas)
        if self.optimise_power:
            link = training_design.optimise_preamble_power(link, self.taps)
        return link

    @property
    def pair(self) -> TrainingPair:
        return training_pair(self.sent_link)

    @property
    def _is_coded(self) -> bool:
        return self.alamouti and self.sent_link.antennas > 1

    def draw(self, rng: np.random.Generator, snr_db: float, count: int) -> Trials:
        link, receivers = self.sent_link, self.receive_antennas
        profile = multipath.exponential_profile(self.taps, self.decay)
        channel = multipath.rayleigh_taps(rng, profile, (count, receivers, link.antennas))
        spread = rng.uniform(-1, 1, (count, 1 if self.common_cfo else receivers))
        cfo = self.cfo + self.cfo_spread * spread
        grid = random_grid(link, rng, count, self.data_symbols, self.modulation)
        faded = multipath.apply_channel(self._transmit(grid)[:, None], channel).sum(axis=2)
        shifted = shift_carrier(faded[..., self.pair.start :], cfo, link.fft_size)
        samples = add_noise(rng, shifted, snr_db)
        return Trials(
            snr_db,
            observed={"samples": samples, "known_cfo": cfo, "known_channel": channel},
            truth={"cfo": cfo, "channel": channel, "labels": self._decide(grid)},
        )

    def _transmit(self, grid: Complex) -> Complex:
        """[trial, transmit antenna, time]."""
        link, count = self.sent_link, len(grid)
        coded = diversity.alamouti_encode(grid) if self._is_coded and grid.size else grid[:, None]
        data = np.pad(modulate(link, coded), [(0, 0), (0, link.antennas - coded.shape[1]), (0, 0)])
        return np.concatenate([np.tile(preamble_samples(link), (count, 1, 1)), data], axis=-1)

    def methods(self) -> dict[str, Method]:
        """Only `known-offset` and `known-channel` read the true values in `observed`."""
        link, taps, step, common = self.sent_link, self.taps, self.step, self.common_cfo
        estimators: dict[str, Callable[..., Real]] = {
            "two-preamble-ml": partial(cfo_methods.two_preamble_cfo, taps=taps, step=step),
            "carrier-energy": partial(cfo_methods.carrier_energy_cfo, step=step),
            "carrier-correlation": partial(cfo_methods.carrier_correlation_cfo, step=step),
            "alias-test": partial(cfo_methods.alias_test_cfo, taps=taps),
            "lag-correlation": cfo_methods.pair_correlation_cfo,
        }

        def estimated(estimator: Callable[..., Real], observed: Arrays) -> Arrays:
            cfo = estimator(observed["samples"], link, common=common)
            return {"cfo": cfo} | self.receive(observed["samples"], cfo)

        return {name: partial(estimated, function) for name, function in estimators.items()} | {
            "known-offset": lambda given: self.receive(given["samples"], given["known_cfo"]),
            "known-channel": lambda given: self.detect(
                given["samples"], given["known_cfo"], given["known_channel"]
            ),
        }

    def receive(self, samples: Complex, cfo: Real) -> Arrays:
        """The least-squares `channel` and the data's `labels`, given the offset."""
        channel = two_preamble_channel(samples, self.sent_link, self.taps, cfo)
        return {"channel": channel} | self.detect(samples, cfo, channel)

    def detect(self, samples: Complex, cfo: Real, channel: Complex) -> Arrays:
        """Hard decisions `labels` [trial, data carrier], if there is data."""
        link = self.sent_link
        if not link.data_mask(self.data_symbols).any():
            return {}
        start = link.preamble_length - self.pair.start
        data = shift_carrier(samples[..., start:], -cfo, link.fft_size, start)
        response = multipath.frequency_response(channel, link.fft_size)
        grid = self._combined(demodulate(link, data, self.data_symbols), response)
        return {"labels": self._decide(grid)}

    def _combined(self, bins: Complex, response: Complex) -> Complex:
        """From [trial, receiver, symbol, bin] and [trial, receiver, transmitter, bin]."""
        senders = 2 if self._is_coded else 1
        symbols = np.array([bins[:, :, n::senders].swapaxes(1, 2) for n in range(senders)])
        values, _ = combine(symbols, response[:, None, :, :senders] / np.sqrt(senders))
        values[:, :, 1:] = -values[:, :, 1:].conj()  # from 802.11's form of the code to the paper's
        return values.reshape(len(bins), -1, bins.shape[-1])

    def _decide(self, grid: Complex) -> Ints:
        return decide(self.modulation, grid[:, self.sent_link.data_mask(self.data_symbols)])

    def scores(self) -> dict[str, Score]:
        alias = self.sent_link.fft_size / self.pair.lag / 2

        def aliases(cfo: Real, trials: Trials) -> Real:
            return np.mean(np.abs(_deviation(cfo, trials)) > alias, axis=1)

        cfo_score = partial(Score, "cfo", _cfo_error, "CFO MSE", gross=alias**2)
        return {
            "cfo": cfo_score(bound=self._cfo_bound),
            "cfo-full-band": cfo_score(bound=self._full_band_bound),
            "aliases": Score("cfo", aliases, "share of aliases"),
            "channel": Score("channel", _channel_error, "channel MSE", bound=self._channel_bound),
            "bit-errors": Score("labels", self._bit_errors, "bit error rate"),
        }

    def _cfo_bound(self, trials: Trials) -> Real:
        return self._bound_for(self.sent_link, trials.truth["channel"], trials)

    def _full_band_bound(self, trials: Trials) -> Real:
        """For one transmit antenna that loads every carrier."""
        loaded = training_design.chirp_preamble(self.sent_link)
        return self._bound_for(loaded, trials.truth["channel"][:, :, :1], trials)

    def _bound_for(self, link: Link, channel: Complex, trials: Trials) -> Real:
        bound = partial(cfo_methods.two_preamble_cfo_bound, common=self.common_cfo)
        return bound(channel, link, trials.noise_variance).mean(axis=1)

    def _channel_bound(self, trials: Trials) -> Real:
        bound = two_preamble_channel_bound(self.sent_link, self.taps, trials.noise_variance)
        return np.full(len(trials.truth["cfo"]), bound)

    def _bit_errors(self, labels: Ints, trials: Trials) -> Real:
        wrong = bit_errors(trials.truth["labels"], labels)
        return wrong.mean(axis=1) / bits_per_symbol(self.modulation)


def _deviation(cfo: Real, trials: Trials) -> Real:
    return cfo.reshape(len(cfo), -1) - trials.truth["cfo"]


def _cfo_error(cfo: Real, trials: Trials) -> Real:
    return np.mean(_deviation(cfo, trials) ** 2, axis=1)


def _channel_error(channel: Complex, trials: Trials) -> Real:
    """Summed over transmit antennas and taps; the mean of the receive antennas."""
    return np.sum(np.abs(channel - trials.truth["channel"]) ** 2, axis=(2, 3)).mean(axis=1)

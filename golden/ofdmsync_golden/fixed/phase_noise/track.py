"""`phase-track`, bit for bit."""

from typing import Any

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.track import (
    DATA,
    HEADROOM_BITS,
    MATCH_GUARD_BITS,
    PhaseTrackConfig,
)
from ofdmsync_golden.config.ports import Vectors, Words, split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate, wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.parts.burst import report, take
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot
from ofdmsync_golden.fixed.parts.normaliser import headroom, narrow, scale
from ofdmsync_golden.fixed.phase_noise.projection import Transform
from ofdmsync_golden.fixed.phase_noise.rotor import turn_back
from ofdmsync_golden.fixed.phase_noise.smoother import Smoother, powers_of


class _Channel:
    """A burst from the port `channel`, by bin, and the decisions that it leads to."""

    def __init__(self, config: PhaseTrackConfig, burst: Words) -> None:
        self._config = c = config
        words, self.status = take(burst, len(c.bins))
        self.shift, self.noise, self.symbol = (
            int(words[f][0]) for f in ("shift", "noise", "symbol")
        )
        self.symbol *= self.symbol < c.link.pilot_period
        by_bin = np.zeros(c.link.fft_size, words.dtype)
        by_bin[c.bins] = words
        self.gains = Pair.of(by_bin)
        edge = self.gains.map(lambda part: narrow(part * c.threshold, c.value_point, c.word_bits))
        self._thresholds = self.match(edge).i

    def match(self, bins: Pair) -> Pair:
        product = complex_multiply(bins, self.gains, conjugate=True)
        return product.map(np.right_shift, self._config.point - MATCH_GUARD_BITS)

    def decide(self, matched: Pair, pilots_only: bool = False) -> Pair:
        c = self._config
        codes = c.pattern[self.symbol]
        known, i, q = Pair.from_complex(c.known_values[codes]), *matched.map(self._slice)
        data = (codes == DATA) & (not pilots_only)
        return Pair(
            np.where(data, i, known.i), np.where(data, q * (c.data_modulation != "bpsk"), known.q)
        )

    def _slice(self, rest: Ints) -> Ints:
        """The nearest level, by halving the interval: no division by the gain."""
        index = (rest >= 0).astype(np.int64)
        for _ in range(self._config.digits - 1):
            rest = 2 * (rest + np.where(rest >= 0, -1 - self._thresholds, self._thresholds))
            index = 2 * index + (rest >= 0)
        return self._config.levels[index]


class PhaseTrackModel(Model[PhaseTrackConfig]):
    def __init__(self, config: PhaseTrackConfig) -> None:
        super().__init__(config)
        self._waiting = {port.name: port.empty() for port in config.inputs}
        self._channel: _Channel | None = None

    def advance(self, words: Vectors) -> Vectors:
        c = self.config
        (symbols, unfinished), (channels, partial) = (
            split_bursts(port.join([self._waiting[port.name], words[port.name]]))
            for port in c.inputs
        )
        answers, loaded = [], 0
        for symbol in symbols:
            if self._channel is None or not symbol["reuse"][0]:
                if loaded == len(channels):
                    break
                self._channel, loaded = _Channel(c, channels[loaded]), loaded + 1
            answers.append(self._answer(symbol, self._channel))
            self._channel.symbol = (self._channel.symbol + 1) % c.link.pilot_period
        self._waiting = {
            "samples": c.port("samples").join([*symbols[len(answers) :], unfinished]),
            "channel": c.port("channel").join([*channels[loaded:], partial]),
        }
        return {
            port.name: port.join(given[port.name] for given in answers if port.name in given)
            for port in c.outputs
        }

    def _answer(self, burst: Words, channel: _Channel) -> Vectors:
        c = self.config
        result, carriers, phases = c.outputs
        words, status = take(burst, c.link.fft_size)
        spare = headroom(Pair.of(words), c.input_bits)
        if Status.SHORT in (status, channel.status):
            return {"result": report(result, Status.SHORT)}
        if spare == c.input_bits - 1:
            return {"result": report(result, Status.SILENT)}
        if channel.shift > spare + HEADROOM_BITS:
            return {"result": report(result, Status.OVERFLOW)}
        samples = Pair.of(words).map(
            scale, channel.shift, c.input_bits + HEADROOM_BITS, c.word_bits
        )
        common, phase, bins, overflowed = self._track(samples, channel)
        if overflowed:
            return {"result": report(result, Status.OVERFLOW)}
        return {
            "result": report(result, max(status, channel.status), common=common),
            "carriers": carriers.bursts(**bins.at(c.bins)._asdict()),
            "phase": phases.bursts(phase=wrap(phase + common, c.word_bits)),
        }

    def _track(self, samples: Pair, channel: _Channel) -> tuple[int, Ints, Pair, bool]:
        c, transform = self.config, Transform(self.config.fft)
        smoother = Smoother(c.smoother, powers_of(c.smoother, samples), channel.noise)
        common, phase = 0, np.zeros(c.link.fft_size, np.int64)

        def clean() -> Pair:
            return turn_back(c.rotor, samples, phase + common)

        for pilots_only in (True, False):
            matched = channel.match(transform(clean()))
            common += self._common_phase(matched, channel.decide(matched, pilots_only))
        for _ in range(c.passes):
            cleaned = clean()
            values = channel.decide(channel.match(transform(cleaned)))
            sent = complex_multiply(channel.gains, values).map(narrow, c.value_point, c.word_bits)
            gradient = complex_multiply(cleaned, transform(sent, inverse=True), conjugate=True).q
            phase = smoother.solve(phase, gradient << c.round_trip_shift)
        bins = transform(clean())
        return wrap(common, c.word_bits), phase, bins, smoother.overflowed or transform.overflowed

    def _common_phase(self, matched: Pair, values: Pair) -> Any:
        c = self.config
        words = matched.map(lambda part: saturate(part >> MATCH_GUARD_BITS, c.word_bits))
        total = dot(words, values, conjugate=True).map(np.right_shift, c.word_bits - 1)
        return int(angle(c.angle, *total)) << (c.word_bits - c.angle.angle_bits)

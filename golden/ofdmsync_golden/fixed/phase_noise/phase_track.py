"""`phase-track`, bit for bit.

The common phase comes from the pilots, then from decisions too. Each pass then decides again,
rebuilds the symbol's waveform by an inverse FFT, and smooths the samples' phase against it.
"""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.phase_track import (
    HEADROOM_BITS,
    SLICER_GUARD_BITS,
    PhaseTrackConfig,
)
from ofdmsync_golden.config.ports import Vectors, Words, split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import saturate, truncate, wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.kernels.fft import FrameFft
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.parts.burst import report, take
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot
from ofdmsync_golden.fixed.parts.normaliser import headroom, narrow, scale
from ofdmsync_golden.fixed.phase_noise.channel_slicer import ChannelSlicer
from ofdmsync_golden.fixed.phase_noise.derotator import derotate
from ofdmsync_golden.fixed.phase_noise.phase_smoother import PhaseSmoother, sample_powers


class PhaseTrackModel(Model[PhaseTrackConfig]):
    def __init__(self, config: PhaseTrackConfig) -> None:
        super().__init__(config)
        self._waiting = {port.name: port.empty() for port in config.inputs}
        self._channel: ChannelSlicer | None = None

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
                self._channel, loaded = ChannelSlicer(c, channels[loaded]), loaded + 1
            answers.append(self._answer(symbol, self._channel))
            self._channel.symbol = (self._channel.symbol + 1) % c.link.pilot_period
        self._waiting = {
            "samples": c.port("samples").join([*symbols[len(answers) :], unfinished]),
            "channel": c.port("channel").join([*channels[loaded:], partial]),
        }
        return self.join(answers)

    def _answer(self, burst: Words, channel: ChannelSlicer) -> Vectors:
        c = self.config
        result, carriers, phases = c.outputs
        words, status = take(burst, c.link.fft_size)
        spare_bits = headroom(Pair.of(words), c.input_bits)
        if Status.SHORT in (status, channel.status):
            return {"result": report(result, Status.SHORT)}
        if spare_bits == c.input_bits - 1:
            return {"result": report(result, Status.SILENT)}
        if channel.shift > spare_bits + HEADROOM_BITS:
            return {"result": report(result, Status.OVERFLOW)}
        samples = Pair.of(words).map(
            scale, channel.shift, c.input_bits + HEADROOM_BITS, c.word_bits
        )
        common, phase, bins, outcome = self._track(samples, channel)
        if not outcome.usable:
            return {"result": report(result, outcome)}
        return {
            "result": report(result, max(status, channel.status), common=common),
            "carriers": carriers.bursts(**bins.at(c.bins)._asdict()),
            "phase": phases.bursts(phase=wrap(phase + common, c.word_bits)),
        }

    def _track(self, samples: Pair, channel: ChannelSlicer) -> tuple[int, Ints, Pair, Status]:
        """The common phase, the phase (N,) on top of it, the N bins, and their status."""
        c, fft = self.config, FrameFft(self.config.fft)
        powers = sample_powers(c.smoother, samples)
        smoother = PhaseSmoother(c.smoother, powers, channel.noise)
        common, phase = 0, np.zeros(c.link.fft_size, np.int64)

        def derotated_samples() -> Pair:
            return derotate(c.rotor, samples, phase + common)

        for pilots_only in (True, False):
            bins = fft(derotated_samples())
            matched = channel.matched_filter(bins)
            common += self._common_phase(matched, channel.decide(matched, pilots_only))
        if c.most_residual:
            factor, shift = c.residual_factor
            if channel.residual(bins) >= truncate(int(powers.sum()) * factor, shift):
                return 0, phase, bins, Status.SILENT
        for _ in range(c.passes):
            derotated = derotated_samples()
            values = channel.decide(channel.matched_filter(fft(derotated)))
            sent = complex_multiply(channel.gains, values).map(narrow, c.value_point, c.word_bits)
            gradient = complex_multiply(derotated, fft(sent, inverse=True), conjugate=True).q
            phase = smoother.solve(phase, gradient << c.round_trip_shift)
        bins = fft(derotated_samples())
        status = Status.OVERFLOW if smoother.overflowed or fft.overflowed else Status.OK
        return wrap(common, c.word_bits), phase, bins, status

    def _common_phase(self, matched: Pair, values: Pair) -> int:
        c = self.config
        words = matched.map(lambda part: saturate(part >> SLICER_GUARD_BITS, c.word_bits))
        total = dot(words, values, conjugate=True).map(np.right_shift, c.word_bits - 1)
        return int(angle(c.angle, *total)) << (c.word_bits - c.angle.angle_bits)

"""The bit-true pilot tracker."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ofdmsync_golden.config.cfo.track import SAMPLE_BITS, SCALE_POINT, CfoTrackConfig
from ofdmsync_golden.config.ports import Vectors, Words, split_bursts
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate, wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.kernels.fft import fixed_fft
from ofdmsync_golden.fixed.kernels.nco import derotate
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.parts.burst import report
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot
from ofdmsync_golden.fixed.parts.normaliser import narrow


class CfoTrackModel(Model[CfoTrackConfig]):
    def __init__(self, config: CfoTrackConfig) -> None:
        super().__init__(config)
        self._loop_delay = config.loop_delay
        self._burst = _Burst(config, self._loop_delay)

    def advance(self, words: Vectors) -> Vectors:
        bursts, rest = split_bursts(words["samples"])
        given: list[tuple[str, Words]] = []
        for burst in bursts:
            given += self._burst.take(burst)
            self._burst = _Burst(self.config, self._loop_delay)
        given += self._burst.take(rest)
        return {
            port.name: port.join(part for name, part in given if name == port.name)
            for port in self.config.outputs
        }


class _Burst:
    """All the state that there is."""

    def __init__(self, config: CfoTrackConfig, loop_delay: int) -> None:
        self._config = config
        self._place = -config.first_window
        """Of the next sample, counted from the first of its symbol's window."""
        self._phase = self._symbols = self._measurements = 0
        self._estimates = deque([0] * (loop_delay + 1), loop_delay + 1)
        """The oldest two are what the oscillator removes before and after this symbol's prefix."""
        self._window = np.zeros((2, config.size), np.int64)
        self._pilots: Pair | None = None
        self._overflow = False

    def take(self, words: Words) -> Iterator[tuple[str, Words]]:
        config = self._config
        while len(words):
            run, words = words[: config.size - self._place], words[config.size - self._place :]
            places = self._place + np.arange(len(run))
            self._place += len(run)
            samples = np.array(self._corrected(run, places))
            if config.closed_loop:
                port = config.port("corrected")
                yield port.name, port.words(i=samples[0], q=samples[1], last=run["last"])
            self._window[:, places[places >= 0]] = samples[:, places >= 0]
            whole, ends = self._place == config.size, run["last"][-1]
            if whole or ends:
                self._close_frame(whole)
                yield "track", config.port("track").words(cfo=self._estimates[-1], last=ends)
            if ends:
                status = self._status(whole)
                yield "result", report(config.port("result"), status, cfo=self._estimates[-1])

    def _corrected(self, run: Words, places: Words) -> Pair:
        config = self._config
        if not config.closed_loop:
            return Pair.of(run).map(np.left_shift, SAMPLE_BITS - config.input_bits)
        steps = np.where(places > config.steer_at, self._estimates[1], self._estimates[0])
        phases = self._phase + np.cumsum(steps)
        self._phase = wrap(int(phases[-1]), config.mixer.phase_bits)
        return Pair(*derotate(config.mixer, run["i"], run["q"], phases - steps))

    def _close_frame(self, whole: bool) -> None:
        config, cfo = self._config, self._estimates[-1]
        i, q, overflow = fixed_fft(config.fft, *self._window)
        self._overflow |= bool(overflow)
        if not whole:
            return
        earlier, self._pilots = self._pilots, self._unturned(Pair(i, q))
        self._symbols += 1
        if earlier is not None and self._symbols <= (config.symbols or self._symbols):
            product = dot(self._pilots, earlier, conjugate=True)
            if any(product):
                cfo = self._smoothed(int(angle(config.angle, *product)))
        self._estimates.append(cfo)
        self._place = -config.link.prefixes[self._symbols % len(config.link.prefixes)]
        self._window[:] = 0

    def _unturned(self, bins: Pair) -> Pair:
        """The pilots, less the turn that was sent."""
        patterns, phasors, point = self._config.pilots
        patterns = patterns[self._config.fft.bin_indices]
        sent = Pair.from_complex(phasors[patterns[patterns > 0], self._symbols % phasors.shape[1]])
        exact = complex_multiply(bins.at(patterns > 0), sent, conjugate=True)
        return exact.map(narrow, point, self._config.fft.output_bits)

    def _smoothed(self, turned: int) -> int:
        config, estimates = self._config, self._estimates
        self._measurements += 1
        left = round_shift(turned * config.scale, SCALE_POINT)
        removed_twice = (estimates[0] + estimates[1]) * config.closed_loop
        gear = min(self._measurements.bit_length() - 1, config.smoothing)
        cfo = estimates[-1] + round_shift(2 * (left - estimates[-1]) + removed_twice, gear + 1)
        limited = int(saturate(cfo, config.port("track")["cfo"].bits))
        self._overflow |= limited != cfo
        return limited

    def _status(self, whole: bool) -> Status:
        config = self._config
        if self._symbols < config.least_symbols:
            return Status.SHORT
        if self._overflow:
            return Status.OVERFLOW
        if not self._measurements:
            return Status.SILENT
        long = config.symbols and self._symbols + (not whole) > config.symbols
        return Status.LONG if long else Status.OK

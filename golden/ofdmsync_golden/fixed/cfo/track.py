"""The bit-true `cfo-track`: a frequency-locked loop on the continuous pilots."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from ofdmsync_golden.config.cfo.data_symbols import SHARE_BITS
from ofdmsync_golden.config.cfo.track import SAMPLE_BITS, SCALE_POINT, CfoTrackConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate, wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.kernels.fft import fixed_fft
from ofdmsync_golden.fixed.kernels.nco import derotate
from ofdmsync_golden.fixed.model import StreamModel
from ofdmsync_golden.fixed.parts.burst import report
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, dot, power
from ofdmsync_golden.fixed.parts.normaliser import narrow


class CfoTrackModel(StreamModel[CfoTrackConfig]):
    def __init__(self, config: CfoTrackConfig) -> None:
        super().__init__(config)
        self._loop = _TrackingLoop(config)

    def consume(self, piece: Words) -> Vectors:
        answers = list(self._loop.take(piece))
        if piece["last"][-1]:
            self._loop = _TrackingLoop(self.config)
        return self.join(answers)


class _TrackingLoop:
    """The loop's state during one burst."""

    def __init__(self, config: CfoTrackConfig) -> None:
        self._config = config
        self._position = -config.first_window
        """The next sample's index in its symbol's FFT window; negative before the window."""
        self._phase = self._symbols = self._measurements = 0
        self._estimates = deque([0] * (config.loop_delay + 1), config.loop_delay + 1)
        """The oldest two are what the oscillator removes before and after this symbol's prefix."""
        self._window = np.zeros((2, config.size), np.int64)
        self._pilots: Pair | None = None
        self._overflow, self._detected = False, not config.share_limits
        self._on_nulls = self._on_all = 0

    def take(self, words: Words) -> Iterator[Vectors]:
        config = self._config
        while len(words):
            piece, words = np.split(words, [config.size - self._position])
            positions = self._position + np.arange(len(piece))
            self._position += len(piece)
            samples = np.array(self._corrected(piece, positions))
            if config.closed_loop:
                port = config.port("corrected")
                yield {port.name: port.words(i=samples[0], q=samples[1], last=piece["last"])}
            self._window[:, positions[positions >= 0]] = samples[:, positions >= 0]
            whole, ends = self._position == config.size, piece["last"][-1]
            if whole or ends:
                self._close_frame(whole)
                yield {"track": config.port("track").words(cfo=self._estimates[-1], last=ends)}
            if ends:
                status = self._status(whole)
                yield {"result": report(config.port("result"), status, cfo=self._estimates[-1])}

    def _corrected(self, piece: Words, positions: Words) -> Pair:
        config = self._config
        if not config.closed_loop:
            return Pair.of(piece).map(np.left_shift, SAMPLE_BITS - config.input_bits)
        increments = np.where(positions > config.steer_at, self._estimates[1], self._estimates[0])
        phases = self._phase + np.cumsum(increments)
        self._phase = wrap(int(phases[-1]), config.mixer.phase_bits)
        return Pair(*derotate(config.mixer, piece["i"], piece["q"], phases - increments))

    def _close_frame(self, whole: bool) -> None:
        config, cfo = self._config, self._estimates[-1]
        i, q, overflow = fixed_fft(config.fft, *self._window)
        self._overflow |= bool(overflow)
        if not whole:
            return
        earlier, self._pilots = self._pilots, self._demodulated_pilots(Pair(i, q))
        self._symbols += 1
        if not self._detected:
            self._detected = self._spares_nulls(Pair(i, q))
        if earlier is not None and self._symbols <= (config.symbols or self._symbols):
            product = dot(self._pilots, earlier, conjugate=True)
            if any(product):
                cfo = self._loop_filter(int(angle(config.angle, *product)))
        self._estimates.append(cfo)
        self._position = -config.link.prefixes[self._symbols % len(config.link.prefixes)]
        self._window[:] = 0

    def _spares_nulls(self, bins: Pair) -> bool:
        """Whether this symbol ends a test, and the nulls hold less energy than noise leaves."""
        config, indices = self._config, self._config.fft.bin_indices
        energy = power(bins) | 1  # a floor, since the FFT's rounding noise is not white
        self._on_nulls += int(energy[config.nulls[indices]].sum())
        self._on_all += int(energy[indices != 0].sum())
        limit = config.share_limits.get(self._symbols)
        return bool(limit and divide(self._on_nulls, self._on_all, SHARE_BITS) < limit)

    def _demodulated_pilots(self, bins: Pair) -> Pair:
        """The pilots' bins, times the conjugate of the phasors that were sent."""
        patterns, phasors, point = self._config.pilots
        patterns = patterns[self._config.fft.bin_indices]
        sent = Pair.from_complex(phasors[patterns[patterns > 0], self._symbols % phasors.shape[1]])
        exact = complex_multiply(bins.at(patterns > 0), sent, conjugate=True)
        return exact.map(narrow, point, self._config.fft.output_bits)

    def _loop_filter(self, rotation: int) -> int:
        config, estimates = self._config, self._estimates
        self._measurements += 1
        # Offsets have the format of `cfo`. The mean correction needs one more fraction bit.
        residual = round_shift(rotation * config.scale, SCALE_POINT)
        correction_twice = (estimates[0] + estimates[1]) * config.closed_loop
        error_twice = 2 * (residual - estimates[-1]) + correction_twice
        gain_shift = min(self._measurements.bit_length() - 1, config.smoothing)
        cfo = estimates[-1] + round_shift(error_twice, gain_shift + 1)
        limited = int(saturate(cfo, config.port("track")["cfo"].bits))
        self._overflow |= limited != cfo
        return limited

    def _status(self, whole: bool) -> Status:
        config = self._config
        if self._symbols < config.least_symbols:
            return Status.SHORT
        if not self._detected:
            return Status.SILENT
        if self._overflow:
            return Status.OVERFLOW
        if not self._measurements:
            return Status.SILENT
        long = config.symbols and self._symbols + (not whole) > config.symbols
        return Status.LONG if long else Status.OK

"""A stand-in for the chain of stages: it gives the frame controller a known packet's carriers."""

import numpy as np
import pytest

from ofdmsync_golden.config.receiver.frame import Kind, Plan, Spatial
from ofdmsync_golden.fixed.wifi.controller import decode_packet
from ofdmsync_golden.link.impairments import complex_noise

_SECOND_ANTENNA_SHIFT = 8


class KnownBurst:
    """Gives words of `port`. The SNR is that of a carrier; `gains` is by FFT bin.

    `pilot_error` is the most by which a pilot or a training differed from its plan's row.
    """

    def __init__(self, rng, sent, port, snr_db=40, gains=1):
        self._rng, self._sent, self._port = rng, np.atleast_2d(sent), port
        self._noise, self._gains = 10 ** (-snr_db / 20), np.broadcast_to(gains, 64)
        self._end, self.head = 320, {"snr_db": int(2 * snr_db), "cfo": 0}
        self.cut, self.plans, self.pilot_error, self.retrained = False, [], 0, False

    def decoded(self, config):
        """The fixed model's verdict. Nothing is left to wait for."""
        self._frame = config.chain.frame
        with pytest.raises(StopIteration) as stop:
            next(decode_packet(config, self, self.head))
        return stop.value.value

    def can_follow(self, plans):
        return True

    def follow(self, plans):
        symbols = []
        for plan in map(Plan._make, plans.tolist()):
            self.plans.append(plan)
            is_double = plan.kind == Kind.TRAIN and plan.spatial == Spatial.STREAMS
            windows = [self._bins(plan) for _ in range(1 + is_double)]
            if self.cut:
                break
            if plan.kind == Kind.TRAIN:
                self.retrained = True
                rows = np.tensordot([[0.5, -0.5], [0.5, 0.5]], windows, 1) if is_double else windows
                for row, bins in enumerate(rows, plan.row):
                    self._check(bins, row, slice(None))
            elif plan.kind == Kind.DATA or plan.modulation:
                self._check(windows[0], plan.row, self._frame.known[plan.row] != 0)
            if plan.kind == Kind.DATA:
                k = self._frame.ascending(self._frame.data[plan.row][None])
                symbols += [self._received(x, k) for x in self._data(windows[0][:, k], plan)]
        return self._port.join(symbols)

    def _bins(self, plan):
        """As [antenna, FFT bin]. Where both antennas send the same, the first stands for both."""
        self._end += self._frame.prefixes[plan.prefix] + 64
        self.cut = self._end > self._sent.shape[1]
        if self.cut:
            return None
        window = self._sent[: 1 + bool(plan.spatial), self._end - 64 : self._end].copy()
        window[1:] = np.roll(window[1:], _SECOND_ANTENNA_SHIFT)
        used = np.count_nonzero(self._frame.data[plan.row] | (self._frame.known[plan.row] != 0))
        return np.fft.fft(window, norm="forward") * np.sqrt(used * len(self._sent))

    def _check(self, bins, row, where):
        tables = (self._frame.known, self._frame.second)[: len(bins)]
        errors = np.abs(bins - [table[row] for table in tables])[:, where]
        self.pilot_error = max(self.pilot_error, errors.max())

    def _data(self, values, plan):
        """The symbols [stream, carrier] that are complete with these values [antenna, carrier]."""
        if plan.spatial == Spatial.PAIR_FIRST:
            self._first = values
            return []
        if plan.spatial == Spatial.PAIR_SECOND:
            first = self._first
            return (first[:1] + values[1:].conj()) / 2, (values[:1] - first[1:].conj()) / 2
        return [values]

    def _received(self, values, k):
        values = values + self._noise * complex_noise(self._rng, values.shape) / self._gains[k]
        k, port = np.tile(k, len(values)), self._port
        codes = port.complex_codes(values.ravel(), clip=True)
        return port.bursts(**codes, power=port["power"].code(abs(self._gains[k]) ** 2), carrier=k)

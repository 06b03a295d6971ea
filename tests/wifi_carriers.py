"""A stand-in for the demodulator: it answers the planner with the carriers of a known packet."""

import numpy as np

from ofdmsync_golden.config.receiver.symbols import Kind
from ofdmsync_golden.config.wifi.decoder import SYMBOLS
from ofdmsync_golden.floating.receiver.demodulator import Carriers
from ofdmsync_golden.link.impairments import complex_noise


class KnownBurst:
    """Gives words of `port`, or floats. The SNR is that of a carrier; `gains` is by FFT bin."""

    def __init__(self, rng, sent, port=None, snr_db=40, gains=1):
        self._rng, self._sent, self._port = rng, sent, port
        self._noise, self._gains = 10 ** (-snr_db / 20), np.broadcast_to(gains, 64)
        self._end, self._prefix = 320, 0
        self.cut, self.plans, self.pilot_error = False, [], 0

    def follow(self, plans):
        symbols = []
        for plan in plans:
            self.plans.append(plan)
            self._end += SYMBOLS.prefixes[self._prefix] + 64
            self._prefix = 0 if plan.kind == Kind.SKIP else plan.prefix
            self.cut = self._end > len(self._sent)
            if self.cut:
                break
            data, known = SYMBOLS.data[plan.row], SYMBOLS.known[plan.row]
            bins = np.fft.fft(self._sent[self._end - 64 : self._end], norm="forward")
            bins *= np.sqrt(np.count_nonzero(data | (known != 0)))
            if plan.kind != Kind.SKIP:
                self.pilot_error = max(self.pilot_error, *np.abs(bins - known)[known != 0])
            if plan.kind == Kind.DATA:
                symbols.append(self._received(bins, SYMBOLS.ascending(data[None])))
        return symbols

    def _received(self, bins, k):
        values = bins[k] + self._noise * complex_noise(self._rng, k.shape) / self._gains[k]
        weights, port = np.abs(self._gains[k]) ** 2, self._port
        if port is None:
            return Carriers(values, weights, k)
        return port.bursts(**port.complex_codes(values), weight=port["weight"].code(weights))

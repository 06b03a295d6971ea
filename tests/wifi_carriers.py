"""A stand-in for the chain of stages: it gives the frame controller a known packet's carriers."""

import numpy as np
import pytest

from ofdmsync_golden.config.receiver.frame import Kind, Plan
from ofdmsync_golden.config.wifi.decoder import FRAME
from ofdmsync_golden.fixed.wifi.controller import decode_packet
from ofdmsync_golden.link.impairments import complex_noise


class KnownBurst:
    """Gives words of `port`. The SNR is that of a carrier; `gains` is by FFT bin."""

    def __init__(self, rng, sent, port, snr_db=40, gains=1):
        self._rng, self._sent, self._port = rng, sent, port
        self._noise, self._gains = 10 ** (-snr_db / 20), np.broadcast_to(gains, 64)
        self._end, self.head = 320, {"snr_db": int(2 * snr_db), "cfo": 0}
        self.cut, self.plans, self.pilot_error = False, [], 0

    def decoded(self, config):
        """The fixed model's verdict. Nothing is left to wait for."""
        with pytest.raises(StopIteration) as stop:
            next(decode_packet(config, self, self.head))
        return stop.value.value

    def can_follow(self, plans):
        return True

    def follow(self, plans):
        symbols = []
        for plan in map(Plan._make, plans.tolist()):
            self.plans.append(plan)
            self._end += FRAME.prefixes[plan.prefix] + 64
            self.cut = self._end > len(self._sent)
            if self.cut:
                break
            data, known = FRAME.data[plan.row], FRAME.known[plan.row]
            bins = np.fft.fft(self._sent[self._end - 64 : self._end], norm="forward")
            bins *= np.sqrt(np.count_nonzero(data | (known != 0)))
            if plan.kind != Kind.SKIP:
                self.pilot_error = max(self.pilot_error, *np.abs(bins - known)[known != 0])
            if plan.kind == Kind.DATA:
                symbols.append(self._received(bins, FRAME.ascending(data[None])))
        return self._port.join(symbols)

    def _received(self, bins, k):
        values = bins[k] + self._noise * complex_noise(self._rng, k.shape) / self._gains[k]
        weights, port = np.abs(self._gains[k]) ** 2, self._port
        codes = port.complex_codes(values, clip=True) | {"power": port["power"].code(weights)}
        return port.bursts(**codes, carrier=k)

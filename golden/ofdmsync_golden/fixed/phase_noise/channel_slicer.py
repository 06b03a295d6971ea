"""A stored channel, and hard decisions on the bins that came through it, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.phase_track import DATA, SLICER_GUARD_BITS, PhaseTrackConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.fixed.arithmetic import saturate
from ofdmsync_golden.fixed.parts.burst import take
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply, power
from ofdmsync_golden.fixed.parts.normaliser import narrow


class ChannelSlicer:
    """Holds one burst from the port `channel`, by FFT bin, and decides without dividing by it."""

    def __init__(self, config: PhaseTrackConfig, burst: Words) -> None:
        self._config = c = config
        words, self.status = take(burst, len(c.bins))
        self.shift, self.noise, self.symbol = map(int, words[["shift", "noise", "symbol"]][0])
        if self.symbol >= c.link.pilot_period:
            self.symbol = 0
        by_bin = np.zeros(c.link.fft_size, words.dtype)
        by_bin[c.bins] = words
        self.gains = Pair.of(by_bin)
        faded = self.gains.map(lambda part: narrow(part * c.threshold, c.value_point, c.word_bits))
        self._thresholds = self.matched_filter(faded).i

    def matched_filter(self, bins: Pair) -> Pair:
        """bins·conj(gains), which is |gain|² times the value sent."""
        product = complex_multiply(bins, self.gains, conjugate=True)
        return product.map(np.right_shift, self._config.point - SLICER_GUARD_BITS)

    def decide(self, matched: Pair, pilots_only: bool = False) -> Pair:
        """The value sent on each bin. With `pilots_only`, data carriers are zero."""
        c = self._config
        codes = c.pattern[self.symbol]
        known, sliced = Pair.from_complex(c.known_values[codes]), matched.map(self._slice)
        is_data = (codes == DATA) & (not pilots_only)
        q = 0 if c.data_modulation == "bpsk" else sliced.q
        return Pair(np.where(is_data, sliced.i, known.i), np.where(is_data, q, known.q))

    def residual(self, bins: Pair) -> int:
        """Σ|bin - gain·value|² over the pilots and the null carriers."""
        c = self._config
        codes = c.pattern[self.symbol]
        sent = complex_multiply(self.gains, Pair.from_complex(c.known_values[codes]))
        parts = zip(bins, sent.map(narrow, c.value_point, c.word_bits), strict=True)
        errors = Pair(*(saturate(found - known, c.word_bits) for found, known in parts))
        return int(power(errors)[codes != DATA].sum())

    def _slice(self, remainder: Ints) -> Ints:
        """The nearest level on one axis, by successive approximation."""
        index = (remainder >= 0).astype(np.int64)
        for _ in range(self._config.digits - 1):
            toward_zero = np.where(remainder >= 0, -1 - self._thresholds, self._thresholds)
            remainder = 2 * (remainder + toward_zero)
            index = 2 * index + (remainder >= 0)
        return self._config.levels[index]

"""A stored channel, and hard decisions on the bins that came through it, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.phase_track import DATA, SLICER_GUARD_BITS, PhaseTrackConfig
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.fixed.parts.burst import take
from ofdmsync_golden.fixed.parts.multiplier import Pair, complex_multiply
from ofdmsync_golden.fixed.parts.normaliser import narrow


class ChannelSlicer:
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
        return product.map(np.right_shift, self._config.point - SLICER_GUARD_BITS)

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

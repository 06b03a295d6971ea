"""The front end that searches for the carrier offset, bit for bit. Its config gives the method."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.phase_noise.cfo_search import CfoSearchConfig
from ofdmsync_golden.fixed.arithmetic import saturate, wrap
from ofdmsync_golden.fixed.parts.division import divide
from ofdmsync_golden.fixed.parts.multiplier import Pair, power
from ofdmsync_golden.fixed.parts.normaliser import narrow
from ofdmsync_golden.fixed.parts.search import find_peak
from ofdmsync_golden.fixed.phase_noise.channel_projection import Projection, fold
from ofdmsync_golden.fixed.phase_noise.front_end import FrontEnd


class SearchFrontEnd(FrontEnd):
    """It is made ready for the first round's solve. Call `correct` before each further one."""

    def __init__(
        self, c: CfoSearchConfig, samples: Pair, given: int | None, projection: Projection
    ) -> None:
        super().__init__(c.core, samples, given)
        self._search, self._projection = c, projection
        if given is None:
            trials = np.arange(-c.reach, c.reach + 1) << c.fraction_bits
            peak = find_peak(np.array([self._explained(cfo) for cfo in trials]), c.fraction_bits)
            self.out_of_range = bool(peak.at_edge)
            self.use_cfo(int(trials[0] + peak.position))
        else:
            self.use_cfo(given)
        self.correct(np.zeros(c.core.length, np.int64))

    def correct(self, phase: Ints) -> None:
        """Measure the noise that `phase` (N,) leaves, and move its drift into the offset."""
        c, core, derotated = self._search, self._search.core, self.derotated(phase)
        copies = core.block.copies
        projected = self._projection.project(fold(derotated, copies)).map(np.tile, copies)
        parts = zip(derotated, projected, strict=True)
        residual = power(Pair(*(saturate(y - fit, core.word_bits) for y, fit in parts))).sum()
        self.noise = int(divide(residual, c.unit_residual, core.noise_bits + 1))
        drift = narrow(phase[-1] - phase[0], c.drift_drop, core.cfo_bits)
        self.use_cfo(int(wrap(self.cfo + drift, core.cfo_bits)))

    def _explained(self, cfo: int) -> int:
        c = self._search
        self.use_cfo(cfo)
        coefficients = self._projection.fit(fold(self.derotated(), c.core.block.copies))
        return int(saturate(power(coefficients).sum() >> c.metric_drop, c.metric_bits))

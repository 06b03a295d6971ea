"""The bit-true tracking stage."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.stream.tables import Tables
from ofdmsync_golden.config.stream.track import ANGLE_BITS, StreamTrackConfig
from ofdmsync_golden.fixed.arithmetic import wrap
from ofdmsync_golden.fixed.kernels.angle import angle
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place
from ofdmsync_golden.fixed.stream.words import Symbol, Turns, pilot_gain


class Tracker:
    def __init__(self, config: StreamTrackConfig, tables: Tables) -> None:
        self._config, self._gap, first = config, config.gap, config.format.first_bin
        self._band = slice(first, first + config.format.width)
        self._runs, self._pilots = tables["tracked_runs"].rows.tolist(), tables["tracked"].rows
        self._gains, self._phase = np.zeros((2, config.tones), np.int64), 0

    def push(self, symbol: Symbol, bins: Ints) -> tuple[Ints, Turns]:
        """The band and the turns of a symbol whose action is PLACE or RECEIVE."""
        config, band, turns = self._config, bins[:, self._band].copy(), Turns()
        start, count, measures, _ = self._runs[symbol.place]
        sums = _compare(band, self._pilots[start : start + count], self._gains)
        if measures and symbol.age >= self._gap:
            lower, upper, both = angle(config.angle, *sums).tolist()
            turns = Turns(1, both, wrap(upper - lower, ANGLE_BITS))
        if config.mixer:
            self._phase = wrap(self._phase + turns.turn, ANGLE_BITS) if symbol.age else 0
            derotate_in_place(config.mixer, band[0], band[1], np.full(band.shape[1], self._phase))
        return band, turns


@compiled
def _compare(band: Ints, pilots: Words, gains: Ints) -> Ints:
    """[(i, q), (lower half, upper half, both)]. It renews `gains`."""
    sums = np.zeros((2, 3), np.int64)
    for pilot in pilots:
        i, q = pilot_gain(band, pilot)
        old_i, old_q = gains[0, pilot["tone"]], gains[1, pilot["tone"]]
        gains[0, pilot["tone"]], gains[1, pilot["tone"]] = i, q
        if pilot["compared"]:
            sums[0, pilot["upper"]] += i * old_i + q * old_q
            sums[1, pilot["upper"]] += q * old_i - i * old_q
    sums[0, 2], sums[1, 2] = sums[0, 0] + sums[0, 1], sums[1, 0] + sums[1, 1]
    return sums

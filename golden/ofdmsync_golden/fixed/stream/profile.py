"""The bit-true delay profile, and the window's error."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.stream.profile import (
    FLOOR_SHIFT,
    NOISE_POINT,
    TAPER_POINT,
    ProfileConfig,
)
from ofdmsync_golden.config.stream.tables import Tables
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.kernels.nco import derotate_in_place
from ofdmsync_golden.fixed.parts.multiplier import rough_magnitude
from ofdmsync_golden.fixed.stream.words import Placing, State


class Profiler:
    def __init__(self, config: ProfileConfig, tables: Tables) -> None:
        self._config, self._memory = config, config.memory
        self._probes = slice(config.first_probe, config.first_probe + config.probes)
        carriers = tables["probes"].rows["carrier"]
        self._phases = (-np.outer(config.delays, carriers) << config.phase_shift).ravel()
        self._sums = np.zeros(len(config.delays), np.int64)
        """The mean magnitudes, with `memory` fraction bits."""
        self._symbols = 0

    def push(self, state: State, comb: Ints | None) -> Placing:
        """`comb` comes with each symbol that is estimated. Any other restarts the average."""
        if comb is None:
            self._symbols = 0
            return Placing(lost=state.lost)
        magnitudes, memory = self._magnitudes(comb), self._memory
        if self._symbols:
            self._sums += magnitudes - (self._sums >> memory)
        else:
            self._sums = magnitudes << memory
        self._symbols = min(self._symbols + 1, 1 << memory)
        if self._symbols < 1 << memory:
            return Placing()
        return self._placing(self._sums >> memory, state.noise)

    def _magnitudes(self, comb: Ints) -> Ints:
        config = self._config
        tapered = round_shift(comb[:, 0, self._probes] * config.taper, TAPER_POINT)
        terms = tapered[:, None].repeat(len(self._sums), axis=1)
        derotate_in_place(config.mixer, terms[0].ravel(), terms[1].ravel(), self._phases)
        return rough_magnitude(*terms.sum(axis=2))

    def _placing(self, profile: Ints, noise: int) -> Placing:
        config, peak = self._config, int(profile.max())
        floor = min(max(peak >> FLOOR_SHIFT, noise * config.noise_gain >> NOISE_POINT), peak >> 1)
        paths = np.flatnonzero(profile >= floor) - config.margin
        first, last = int(paths[0]), int(paths[-1])
        error = max(first + last - config.span_steps, 2 * (first - config.early_steps))
        outside = (first < 0 or last > config.span_steps) and abs(error) > config.tolerance
        return Placing(1, error, outside)

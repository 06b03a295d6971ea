"""The stage that places the FFT windows, bit for bit."""

from typing import NamedTuple

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.kernels.fft import bit_reversal
from ofdmsync_golden.config.receiver.place import (
    POWER_BITS,
    SIDE_LOBE_LAGS,
    SIDE_LOBE_POWER,
    UNIT_POWER,
    PlaceConfig,
)
from ofdmsync_golden.fixed.receiver.process import Process, Waiting


class Place(NamedTuple):
    level_point: int
    reach: int
    folds: bool
    guards: Ints
    words: Ints
    """For each delay, the word of the profile that holds it."""


def place_stage(config: PlaceConfig) -> Place:
    size = config.format.size
    words = bit_reversal(size)[-np.arange(size)]
    return Place(
        config.polar.point,
        config.reach,
        config.format.trains_jointly,
        np.array(config.guards),
        words,
    )


@compiled
def place(stage: Place, profile: Ints) -> Ints:
    """For each guard, the samples by which its windows should start early.

    `profile` is [antenna, (level, angle), word].
    """
    powers, placement, earliest = np.empty_like(stage.words), np.zeros_like(stage.guards), 0
    for delay in range(-stage.reach, stage.reach):
        word = stage.words[delay]
        octave = _octave(stage, profile, word)
        if stage.folds:
            octave = _octave_sum(octave, _octave(stage, profile, word ^ 1))
        powers[delay] = 1 << min(max(octave, 0), (1 << POWER_BITS) - 1) >> 1
        if delay < 0 and octave >= SIDE_LOBE_POWER - min(-delay, SIDE_LOBE_LAGS):
            earliest = max(earliest, -delay)
    for n, guard in enumerate(stage.guards):
        excess = powers[-stage.reach :].sum() - 2 * powers[guard + 1 : stage.reach].sum()
        for early in range(min(guard, max(guard // 4, earliest))):
            # A sample earlier, one delay leaves what lies before and one joins what lies behind.
            moved = powers[-1 - early] + 2 * powers[guard - early]
            placement[n] += 2 * excess > moved
            excess -= moved
    return placement


@jitable
def _octave(stage: Place, profile: Ints, word: int) -> int:
    """Of the power on all antennas."""
    octave = profile[0, 0, word] >> (stage.level_point - 1)
    for antenna in range(1, len(profile)):
        octave = _octave_sum(octave, profile[antenna, 0, word] >> (stage.level_point - 1))
    return octave + UNIT_POWER


@jitable
def _octave_sum(a: int, b: int) -> int:
    return max(a, b) + (abs(a - b) <= 1)


class PlaceModel(Process[PlaceConfig]):
    def run(self) -> Waiting[None]:
        stage = place_stage(self.config)
        while True:
            self.give_rows("placement", place(stage, (yield from self.take_antennas("profile"))))

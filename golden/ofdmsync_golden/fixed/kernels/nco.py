"""The bit-true oscillator and derotator."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.kernels.nco import TAU_QUARTERS, NcoConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.arithmetic import round_shift, saturate, wrap
from ofdmsync_golden.fixed.kernels.words import flat_copies, side_band
from ofdmsync_golden.fixed.model import Model
from ofdmsync_golden.fixed.settings import SettingsGate


def derotate(config: NcoConfig, i: ArrayLike, q: ArrayLike, phase: ArrayLike) -> tuple[Ints, Ints]:
    """The codes (i, q) of the samples times exp(-j2π·phase). The arguments broadcast.

    `phase` need not be wrapped: a run of samples has `first + frequency * np.arange(count)`.
    """
    shape, (x, y, z) = flat_copies(i, q, phase)
    derotate_in_place(config, x, y, z)
    return x.reshape(shape), y.reshape(shape)


def derotate_in_place(config: NcoConfig, i: Ints, q: Ints, phase: Ints) -> None:
    """As `derotate`, on rows of int64 and with no copy, for models that must keep a line rate."""
    _mix(i, q, phase, *_mixing(config))


@lru_cache(maxsize=16)
def _mixing(config: NcoConfig) -> tuple[Ints, int, int, int, int, int]:
    below = config.phase_bits - config.table_bits
    shifts = below, config.fine_bits, config.slope_shift, config.product_shift
    return sine_circle(config), *shifts, config.output_bits


class NcoModel(Model[NcoConfig]):
    def __init__(self, config: NcoConfig) -> None:
        super().__init__(config)
        self._gate = SettingsGate(*config.inputs)
        self._phase, self._frequency = 0, config.first_frequency

    def advance(self, words: Vectors) -> Vectors:
        runs = self._gate.push(words["samples"], words["settings"])
        return {"derotated": self.config.port("derotated").join(self._run(*run) for run in runs)}

    def _run(self, settings: Words, samples: Words) -> Words:
        for word in settings:
            self._frequency = int(word["frequency"])
            self._phase = int(word["phase"]) + (self._phase if word["relative"] else 0)
        phases = self._phase + self._frequency * np.arange(len(samples))
        self._phase = wrap(self._phase + self._frequency * len(samples), self.config.phase_bits)
        i, q = derotate(self.config, samples["i"], samples["q"], phases)
        return self.config.port("derotated").words(i=i, q=q, **side_band(samples))


@lru_cache(maxsize=16)
def sine_circle(config: NcoConfig) -> Ints:
    """The sines of a whole turn."""
    half = np.concatenate([config.sines, [1 << config.phasor_point], config.sines[:0:-1]])
    return np.concatenate([half, -half])


@compiled
def _mix(
    x: Ints,
    y: Ints,
    phases: Ints,
    circle: Ints,
    below: int,
    fine_bits: int,
    slope_shift: int,
    product_shift: int,
    bits: int,
) -> None:
    """Derotate (x, y) in place."""
    mask, quarter = len(circle) - 1, len(circle) // 4
    up, down = max(-product_shift, 0), max(product_shift, 0)
    for n in range(len(x)):
        nearest = round_shift(phases[n], below)
        cos, sin = circle[(nearest + quarter) & mask], circle[nearest & mask]
        if fine_bits:
            fine = ((phases[n] >> (below - fine_bits)) - (nearest << fine_bits)) * TAU_QUARTERS
            cos, sin = (
                cos - round_shift(sin * fine, slope_shift),
                sin + round_shift(cos * fine, slope_shift),
            )
        i, q = x[n] * cos + y[n] * sin, y[n] * cos - x[n] * sin
        x[n] = saturate(round_shift(i << up, down), bits)
        y[n] = saturate(round_shift(q << up, down), bits)

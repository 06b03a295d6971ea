"""The bit-true oscillator and mixer: (i + jq) · exp(-j2π·phase).

Cosine and sine come from the nearest table entry, plus a first-order Taylor term for the rest.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.kernels.nco import TAU_QUARTERS, NcoConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.arithmetic import flat_copies, round_shift, saturate, wrap
from ofdmsync_golden.fixed.model import StreamModel, side_band


def derotate(config: NcoConfig, i: ArrayLike, q: ArrayLike, phase: ArrayLike) -> tuple[Ints, Ints]:
    """The codes (i, q) of the samples times exp(-j2π·phase). The arguments broadcast.

    `phase` need not be wrapped: a run of samples has `first + frequency * np.arange(count)`.
    """
    shape, (x, y, z) = flat_copies(i, q, phase)
    derotate_in_place(config, x, y, z)
    return x.reshape(shape), y.reshape(shape)


def derotate_in_place(config: NcoConfig, i: Ints, q: Ints, phase: Ints) -> None:
    """As `derotate`, on rows of int64 and with no copy, for models that must keep a line rate."""
    _mix(i, q, phase, _mixer_constants(config))


class _MixerConstants(NamedTuple):
    """A config as compiled code can take it."""

    circle: Ints
    index_shift: int
    """Phase bits below the table's index."""
    fine_bits: int
    slope_shift: int
    product_shift: int
    output_bits: int


@lru_cache(maxsize=16)
def _mixer_constants(c: NcoConfig) -> _MixerConstants:
    index_shift = c.phase_bits - c.table_bits
    return _MixerConstants(
        sine_circle(c), index_shift, c.fine_bits, c.slope_shift, c.product_shift, c.output_bits
    )


class NcoModel(StreamModel[NcoConfig]):
    def __init__(self, config: NcoConfig) -> None:
        super().__init__(config)
        self._phase, self._frequency = 0, config.first_frequency

    def apply(self, group: Words) -> None:
        for word in group:
            self._frequency = int(word["frequency"])
            self._phase = int(word["phase"]) + (self._phase if word["relative"] else 0)

    def consume(self, samples: Words) -> Vectors:
        phases = self._phase + self._frequency * np.arange(len(samples))
        self._phase = wrap(self._phase + self._frequency * len(samples), self.config.phase_bits)
        i, q = derotate(self.config, samples["i"], samples["q"], phases)
        return {"derotated": self.config.port("derotated").words(i=i, q=q, **side_band(samples))}


@lru_cache(maxsize=16)
def sine_circle(config: NcoConfig) -> Ints:
    """The sines of a whole turn."""
    half = np.concatenate([config.sines, [1 << config.phasor_point], config.sines[:0:-1]])
    return np.concatenate([half, -half])


@compiled
def _mix(x: Ints, y: Ints, phases: Ints, c: _MixerConstants) -> None:
    """Derotate (x, y) in place."""
    circle, mask, quarter = c.circle, len(c.circle) - 1, len(c.circle) // 4
    up, down = max(-c.product_shift, 0), max(c.product_shift, 0)
    for n in range(len(x)):
        nearest = round_shift(phases[n], c.index_shift)
        cos, sin = circle[(nearest + quarter) & mask], circle[nearest & mask]
        if c.fine_bits:
            fine = (phases[n] >> (c.index_shift - c.fine_bits)) - (nearest << c.fine_bits)
            cos_step = round_shift(sin * fine * TAU_QUARTERS, c.slope_shift)
            sin_step = round_shift(cos * fine * TAU_QUARTERS, c.slope_shift)
            cos, sin = cos - cos_step, sin + sin_step
        i, q = x[n] * cos + y[n] * sin, y[n] * cos - x[n] * sin
        x[n] = saturate(round_shift(i << up, down), c.output_bits)
        y[n] = saturate(round_shift(q << up, down), c.output_bits)

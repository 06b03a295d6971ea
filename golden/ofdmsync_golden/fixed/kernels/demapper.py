"""The demapper, bit for bit."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled, jitable
from ofdmsync_golden.config.kernels.demapper import BOUNDARY_POINT, GUARD_BITS, DemapperConfig
from ofdmsync_golden.config.ports import Vectors, Words
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.model import StreamModel, side_band


def demapper_constants(config: DemapperConfig) -> tuple[int, int, int]:
    return config.point - BOUNDARY_POINT, config.drop, config.soft_limit


@jitable
def demap(
    i: int, q: int, weight: int, boundary: int, constants: tuple[int, int, int], soft: Ints
) -> None:
    """Fills `soft` [field of the output]. Each bit folds the axis about the boundary before."""
    align, drop, limit = constants
    fold, axis_bits = weight * boundary << align >> drop, len(soft) // 2
    for axis, part in enumerate((i, q)):
        distance = part * weight >> drop
        for bit in range(axis_bits):
            # A floored code stands for itself and a half, so its complement is its negative.
            size = ~distance if distance < 0 else distance
            level = min(round_shift(size, GUARD_BITS), limit)
            soft[axis_bits * axis + bit] = -level if distance < 0 else level
            distance = (fold >> bit) - size


@compiled
def _demap_each(columns: Ints, constants: tuple[int, int, int], soft: Ints) -> None:
    for n, (i, q, weight, boundary) in enumerate(columns):
        demap(i, q, weight, boundary, constants, soft[n])


class DemapperModel(StreamModel[DemapperConfig]):
    def consume(self, piece: Words) -> Vectors:
        c, port = self.config, self.config.port("soft")
        chosen = piece["modulation"] if len(c.modulations) > 1 else np.zeros(len(piece), int)
        columns = piece["i"], piece["q"], piece["weight"], np.take(c.boundaries, chosen)
        soft = np.empty((len(piece), 2 * c.axis_bits), np.int64)
        _demap_each(np.column_stack(columns), demapper_constants(c), soft)
        codes = {field.name: column for field, column in zip(port.fields, soft.T, strict=False)}
        return {"soft": port.words(**codes, **side_band(piece))}

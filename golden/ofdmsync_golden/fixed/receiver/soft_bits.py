"""The stage from equalised carriers to soft bits, bit for bit."""

from collections.abc import Mapping

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.compiled import compiled
from ofdmsync_golden.config.kernels.demapper import SOFT_WEIGHT
from ofdmsync_golden.config.ports import Words
from ofdmsync_golden.config.receiver.frame import GRADE_SHIFT
from ofdmsync_golden.config.receiver.soft_bits import POWER_SHIFT, SoftBitsConfig
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_golden.fixed.arithmetic import round_shift
from ofdmsync_golden.fixed.kernels.demapper import demap, demapper_constants
from ofdmsync_golden.link.modulation import Modulation

LANES = 8
_MOST_WEIGHT = SOFT_WEIGHT.high


def soft_bits(
    config: SoftBitsConfig,
    carriers: Words,
    modulation: Modulation,
    head: Mapping[str, int],
    *,
    uncoded: bool = False,
) -> Ints:
    """As [carrier, `LANES`]: the demapper's fields, and then zeros."""
    demapper, index = config.demapper, config.modulations.index(modulation)
    shift = config.shifts.item(index, max(head["snr_db"], 0) >> GRADE_SHIFT)
    weighing = shift, -round_shift(head["cfo"], CFO_POINT), uncoded
    mapping = demapper.boundaries[index], demapper_constants(demapper), 2 * demapper.axis_bits
    return _soften(carriers, weighing, *mapping)


@compiled
def _soften(
    carriers: Words,
    weighing: tuple[int, int, bool],
    boundary: int,
    constants: tuple[int, int, int],
    fields: int,
) -> Ints:
    (shift, on_dc, uncoded), soft = weighing, np.zeros((len(carriers), LANES), np.int32)
    for n, word in enumerate(carriers):
        weight = word["power"] >> (word["carrier"] == on_dc) << shift >> POWER_SHIFT
        weight = _MOST_WEIGHT if uncoded else min(weight, _MOST_WEIGHT)
        demap(word["i"], word["q"], weight, boundary, constants, soft[n, :fields])
    return soft

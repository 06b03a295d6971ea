"""How the word-by-word kernels take their arguments and pass on side-band fields."""

import numpy as np
from numpy.typing import ArrayLike

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.ports import Words


def side_band(words: Words) -> dict[str, Ints]:
    """`tag` and `last`, which pass through a kernel unchanged."""
    return {name: words[name] for name in ("tag", "last") if name in (words.dtype.names or ())}


def flat_copies(*codes: ArrayLike) -> tuple[tuple[int, ...], list[Ints]]:
    """The shape to which the codes broadcast, and a flat copy of each to work on in place."""
    arrays = np.broadcast_arrays(*(np.asarray(code, np.int64) for code in codes))
    return arrays[0].shape, [array.flatten() for array in arrays]

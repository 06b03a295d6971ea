"""The antenna axis of a recording's chunks."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.parameters import require


def antenna_rows(chunk: Complex, antennas: int) -> Complex:
    """A chunk as [antenna, time]. That of one antenna may come as [time]."""
    rows = np.atleast_2d(np.asarray(chunk, complex))
    require(
        rows.shape[:-1] == (antennas,),
        f"a chunk has the shape {np.shape(chunk)} and receive_antennas is {antennas}: "
        "give a list of arrays [antenna, time], or [time] for one antenna",
    )
    return rows

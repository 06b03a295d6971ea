"""DVB-T frames with pilots, signalling and random data."""

import numpy as np

from ofdmsync_golden.arrays import Complex
from ofdmsync_golden.link.link import Link
from ofdmsync_golden.standards.dvbt.constellations import axis_levels
from ofdmsync_golden.standards.dvbt.link import dvbt_link, reference_signs, tps_carriers
from ofdmsync_golden.standards.dvbt.tps import FRAME_SYMBOLS, Tps, encode_tps


def random_dvbt_grid(tps: Tps, rng: np.random.Generator, symbols: int) -> Complex:
    """[symbol, FFT bin] from the start of a superframe, as `modulate` takes it."""
    link = Link.from_dict(dvbt_link(mode=tps.mode, guard=tps.guard))
    grid, data = link.pilot_grid(symbols), link.data_mask(symbols)
    levels = axis_levels(tps.modulation, tps.hierarchy or 1)
    grid[data] = rng.choice(levels, (data.sum(), 2)) @ [1, 1j]
    # Each frame starts from the reference signs, and a bit of 1 inverts every carrier.
    words = (encode_tps(tps, frame) for frame in range(symbols // FRAME_SYMBOLS + 1))
    inversions = np.concatenate([np.cumsum([0, *word.tolist()]) for word in words])[:symbols]
    carriers = tps_carriers(tps.mode)
    grid[:, carriers] = np.outer((-1) ** inversions, reference_signs(tps.mode, carriers))
    return grid

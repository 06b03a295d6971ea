"""The common phase error (CPE) of each symbol, from its pilots and a known channel.

The model is received = channel·exp(j·phase[symbol])·sent + white noise. Source: "PHY Layer Issues:
System Imperfections" (a book chapter), section 3.4.
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.parameters import require


def pilot_common_phase(received: Complex, channel: Complex, pilots: Complex) -> Real:
    """The CPE (..., symbol) in radians: the angle of Σ received·conj(channel·pilot) (eq. 3.46).

    `received` and `channel` are (..., symbol, FFT bin), and `pilots` (symbol, FFT bin), zero where
    there is none. The variance is noise / (2·Σ|channel·pilot|²), so a faded pilot does no harm.
    """
    require(
        np.shape(received)[-2:] == np.shape(pilots),
        f"the block has shape {np.shape(received)}: it must end in the pilots' {np.shape(pilots)}",
    )
    bins = np.any(pilots, axis=0)
    expected = channel[..., bins] * pilots[:, bins]
    return np.asarray(np.angle(np.sum(received[..., bins] * expected.conj(), axis=-1)))

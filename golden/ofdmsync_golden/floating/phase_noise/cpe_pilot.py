"""The common phase error (CPE) of each symbol, from its pilots and a known channel.

The model is received = channel * exp(j phase[symbol]) * sent + white noise. Blocks are
[..., symbol, FFT bin], and `pilots` is [symbol, FFT bin] with zero where there is none.
Source: "PHY Layer Issues: System Imperfections" (a book chapter), section 3.4.
"""

import numpy as np

from ofdmsync_golden.arrays import Complex, Real
from ofdmsync_golden.parameters import require


def pilot_common_phase(received: Complex, channel: Complex, pilots: Complex) -> Real:
    """The CPE against a known channel, (3.46): the angle of Σ received conj(channel pilot).

    Its variance is noise / (2 Σ |channel pilot|²), so a pilot in a null merely counts for nothing.
    """
    require(
        np.shape(received)[-2:] == np.shape(pilots),
        f"the block has shape {np.shape(received)}: it must end in the pilots' {np.shape(pilots)}",
    )
    bins = np.any(pilots, axis=0)
    expected = channel[..., bins] * pilots[:, bins]
    return np.asarray(np.angle(np.sum(received[..., bins] * expected.conj(), axis=-1)))

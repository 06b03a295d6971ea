"""The bit-true energy spectra of a symbol, with trial offsets removed."""

import numpy as np

from ofdmsync_golden.arrays import Ints
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.fixed.kernels.fft import fixed_fft
from ofdmsync_golden.fixed.kernels.nco import derotate
from ofdmsync_golden.fixed.parts.multiplier import Pair, power


def derotated_spectra(config: CfoNullConfig, windows: Pair, offsets: Ints) -> Ints:
    """The energy [..., offset, bin] of `windows` [..., 1, sample], for codes of `cfo` [offset]."""
    phases = np.outer(offsets, np.arange(1, config.size + 1)) >> config.phase_shift
    i, q, _ = fixed_fft(config.fft, *derotate(config.mixer, *windows, phases))
    return power(Pair(i, q))

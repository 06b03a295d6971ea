"""The FFT that a core's steps call a frame at a time, bit for bit."""

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.fixed.kernels.fft import fixed_fft
from ofdmsync_golden.fixed.parts.multiplier import Pair


class FrameFft:
    """Frames through an FFT, in natural order. `overflowed` tells of all of them."""

    def __init__(self, config: FftConfig) -> None:
        self._config, self._order = config, config.bin_indices
        self.overflowed = False

    def __call__(self, frame: Pair, *, inverse: bool = False) -> Pair:
        i, q, overflow = fixed_fft(self._config, *frame, inverse)
        self.overflowed |= bool(overflow)
        return Pair(i, q).at(self._order)

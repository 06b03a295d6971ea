"""The discrete Fourier transform in double precision."""

import numpy as np

from ofdmsync_golden.arrays import Complex


def dft(frames: Complex, *, inverse: bool = False) -> Complex:
    """The unitary DFT of frames [..., N], in natural order.

    The forward kernel is exp(-j2πkn/N) / sqrt(N), and the inverse one its conjugate.
    """
    return (np.fft.ifft if inverse else np.fft.fft)(frames, norm="ortho")

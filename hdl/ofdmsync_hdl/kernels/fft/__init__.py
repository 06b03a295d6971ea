"""The FFT: radix-4 passes that stream, or one pass folded over a memory."""

from ofdmsync_hdl.kernels.fft.core import Fft

__all__ = ["Fft"]

"""The FFT that a core's steps call a frame at a time."""

from amaranth import Elaboratable, Module, Signal

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.parts.timed import Timed


class FrameFft(Elaboratable):
    """An FFT that steps call. `overflowed` tells of every frame since `clear` was high."""

    def __init__(self, config: FftConfig) -> None:
        self._fft = Fft(config)
        self.overflowed, self.clear = Signal(), Signal()

    def __call__(self, frame: Timed, *, inverse: bool = False) -> tuple[Timed, Timed]:
        """The index and the value of each bin, in a flow of their own."""
        bins = frame.flow.through(self._fft.samples, self._fft.bins, iq=frame, inverse=int(inverse))
        return bins["index"], bins.pair()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fft = self._fft
        result = self._fft.result
        saturated = result.valid & (result.payload.status == Status.OVERFLOW)
        m.d.comb += result.ready.eq(1)
        m.d.sync += self.overflowed.eq((self.overflowed | saturated) & ~self.clear)
        return m

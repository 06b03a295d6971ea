"""The phase prior's inverse covariance, D, times a vector p: `store` p, then `read` D·p."""

from amaranth import Elaboratable, Module, signed

from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.timed import Timed, select


class RandomWalkPrior(Elaboratable):
    """D·p is the second difference of p, with free ends."""

    def __init__(self, order: int, bits: int) -> None:
        self._differences = FrameBuffer(order, signed(bits + 1))

    def store(self, vector: Timed) -> None:
        self._differences.write(vector.flow.index, (vector - vector.previous()).register())

    def read(self, flow: Flow, along: Timed) -> Timed:
        # The zero after each pass's final sample is the next pass's first difference.
        difference = self._differences.read((flow.index + 1).register(), along=along)
        difference = select(flow.last, 0, difference).register()
        return (difference.previous() - difference).register()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.differences = self._differences
        return m

"""The phase prior's inverse covariance D times a vector p: `store` p, `multiply`, then `read`."""

from amaranth import Elaboratable, Module, signed

from ofdmsync_golden.config.phase_noise.circulant_prior import CirculantPriorConfig
from ofdmsync_hdl.kernels.frame_fft import FrameFft
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, pair, select
from ofdmsync_hdl.phase_noise.word_arithmetic import truncate


class RandomWalkPrior(Elaboratable):
    """D·p is the second difference of p, with free ends."""

    def __init__(self, order: int, bits: int) -> None:
        self._differences = FrameBuffer(order, signed(bits + 1))

    def store(self, vector: Timed) -> None:
        self._differences.write(vector.flow.index, (vector - vector.previous()).register())

    def multiply(self, steps: Sequencer, lane: Lane) -> None:
        """This takes no step: `store` and `read` each take one difference."""

    def read(self, flow: Flow, along: Timed) -> Timed:
        # The zero after each pass's final sample is the next pass's first difference.
        difference = self._differences.read((flow.index + 1).register(), along=along)
        difference = select(flow.last, 0, difference).register()
        return (difference.previous() - difference).register()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.differences = self._differences
        return m


class CirculantPrior(Elaboratable):
    """D·p is a circular convolution. One buffer holds p, then its weighted bins, then D·p."""

    def __init__(self, c: CirculantPriorConfig) -> None:
        self._config, self._fft = c, FrameFft(c.fft)
        self._eigenvalues = Table(c.table, c.table_point)
        self._frame = FrameBuffer(c.fft.size, signed(c.bits), is_complex=True)

    def store(self, vector: Timed) -> None:
        word = truncate(vector, len(vector) - 1 - self._config.input_point)
        self._frame.write(vector.flow.index, pair(word, 0))

    def multiply(self, steps: Sequencer, lane: Lane) -> None:
        """Fill the config's steps."""
        c, frame = self._config, self._frame
        index, value = self._fft(frame.read(steps.run("prior forward").index))
        weighted = lane.multiply(value, self._eigenvalues.read(index))
        frame.write(index, weighted.narrow(c.table_point, c.bits))
        frame.write(*self._fft(frame.read(steps.run("prior inverse").index), inverse=True))

    def read(self, flow: Flow, along: Timed) -> Timed:
        return self._frame.read(flow.index, along=along).i

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fft, m.submodules.frame = self._fft, self._frame
        m.submodules.eigenvalues = self._eigenvalues
        return m

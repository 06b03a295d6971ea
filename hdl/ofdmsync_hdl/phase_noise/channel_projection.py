"""The least-squares fit a = Bᴴ·v of a folded training block v, and its projection B·a."""

from abc import abstractmethod
from collections.abc import Sequence

from amaranth import Elaboratable, Module, Signal, Value, signed

from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
    ProjectionConfig,
)
from ofdmsync_hdl.kernels.frame_fft import FrameFft
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import add_all
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select


class HalfAverager(Elaboratable):
    """The projection on all blocks with two equal halves: `fold`, `project`, then `read`."""

    def __init__(self, half: int, bits: int) -> None:
        self._length, self._folded = half, FrameBuffer(half, signed(bits), is_complex=True)

    def row(self, flow: Flow) -> Timed:
        """The m that `fold` takes each word of a flow to be."""
        return flow.indices[0]

    def fold(self, samples: Timed) -> None:
        """Store the mean of the block's one or two copies, from a flow of the indices (m, copy)."""
        index, second = self.row(samples.flow), samples.flow.index
        if samples.flow.shape[-1] == 2:
            samples = ((samples + samples.previous()) >> 1).register().when(second)
        self._folded.write(index, samples)

    def project(self, steps: Sequencer, prefix: str = "") -> None:
        """Folding is the whole of this projection."""

    def read(self, index: Timed) -> Timed:
        """The rebuilt block at any of its N indices, 4 stages later."""
        wrapped = select(index >= self._length, index - self._length, index)
        return self._folded.read(wrapped.register())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.folded = self._folded
        return m


class Projection(HalfAverager):
    """The projection on the signals that a short channel can make of the training.

    `fold` and `fit` alone give the channel. `fit` and `project` may both overwrite v.
    """

    def __init__(self, c: ProjectionConfig) -> None:
        super().__init__(c.period, c.bits)
        self.overflowed, self.clear = Signal(), Signal()

    def project(self, steps: Sequencer, prefix: str = "") -> None:
        """Fill the config's `projection_steps`, which replace v by B·a."""
        self.fit(steps, f"{prefix}fit")
        self._rebuild(steps, f"{prefix}rebuild")

    @abstractmethod
    def fit(self, steps: Sequencer, name: str) -> None: ...

    @abstractmethod
    def _rebuild(self, steps: Sequencer, name: str) -> None: ...

    @abstractmethod
    def energy(self, flow: Flow) -> Value:
        """A register with Σ|a|², from the config's `energy_step`."""

    @abstractmethod
    def channel(self, flow: Flow) -> Timed:
        """The taps or the carriers' gains, in the config's `channel_step`."""


class DirectProjection(Projection):
    """Each lane has every `lanes`-th column of the table, and the coefficients that go with it."""

    def __init__(self, c: DirectProjectionConfig, lanes: Sequence[Lane]) -> None:
        super().__init__(c)
        self._config, word = c, signed(c.bits)
        self._banks = [
            (
                lane,
                Table(c.table[:, n :: c.lanes], word),
                FrameBuffer(c.columns, word, is_complex=True),
            )
            for n, lane in enumerate(lanes)
        ]

    def fit(self, steps: Sequencer, name: str) -> None:
        c, (column, row) = self._config, steps.run(name).indices
        sample = self._folded.read(row)
        for lane, table, coefficients in self._banks:
            total = lane.dot(sample, table.read(row, column), conjugate=True)
            coefficients.write(column, total.narrow(c.table_point + c.energy_bits, c.bits))

    def _rebuild(self, steps: Sequencer, name: str) -> None:
        row, column = steps.run(name).indices
        self._folded.write(row, self._rows(row, column))

    def energy(self, flow: Flow) -> Value:
        parts = ((lane, coefficients.read(flow.index)) for lane, _, coefficients in self._banks)
        return add_all([lane.dot(a, a, conjugate=True).i for lane, a in parts]).keep()

    def channel(self, flow: Flow) -> Timed:
        row, column = flow.indices
        return self._rows((row + self._config.period).register(), column.register())

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.submodules += [part for _, *parts in self._banks for part in parts]
        return m

    def _rows(self, row: Timed, column: Timed) -> Timed:
        sums = [lane.dot(a.read(column), table.read(row, column)) for lane, table, a in self._banks]
        return add_all(sums).narrow(self._config.table_point, self._config.bits)


class FftProjection(Projection):
    """The fit is a circular correlation with the training, the rebuild a circular convolution."""

    def __init__(self, c: FftProjectionConfig, lane: Lane) -> None:
        super().__init__(c)
        self._config, self._lane, word = c, lane, signed(c.bits)
        self._fft = FrameFft(c.fft)
        self._training = Table(c.table, word)
        self._coefficients = FrameBuffer(c.taps, word, is_complex=True)
        self.overflowed, self.clear = self._fft.overflowed, self._fft.clear

    def fit(self, steps: Sequencer, name: str) -> None:
        halved = self._folded.read(steps.run(f"{name} forward").index) >> 1
        index, tap = self._filter(steps, name, halved, self._config.fit_drop, conjugate=True)
        self._coefficients.write(index, tap.when(index < self._config.taps))

    def _rebuild(self, steps: Sequencer, name: str) -> None:
        index = steps.run(f"{name} forward").index
        padded = select(index < self._config.taps, self._coefficients.read(index), 0)
        index, halved = self._filter(steps, name, padded, self._config.rebuild_drop)
        self._folded.write(index, (halved << 1).saturate(self._config.bits))

    def energy(self, flow: Flow) -> Value:
        tap = self._coefficients.read(flow.index)
        return self._lane.dot(tap, tap, conjugate=True).i.keep()

    def channel(self, flow: Flow) -> Timed:
        tap = self._lane.multiply(self._coefficients.read(flow.index), self._config.channel_gain)
        return tap.narrow(self._config.table_point, self._config.bits)

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.submodules.fft = self._fft
        m.submodules.training, m.submodules.coefficients = self._training, self._coefficients
        return m

    def _filter(
        self, steps: Sequencer, name: str, frame: Timed, drop: int, conjugate: bool = False
    ) -> tuple[Timed, Timed]:
        # The FFT has taken a whole frame before it gives a bin, so bins can replace the frame.
        index, value = self._fft(frame)
        product = self._lane.multiply(value, self._training.read(index), conjugate=conjugate)
        self._folded.write(index, product.narrow(drop, self._config.bits))
        return self._fft(self._folded.read(steps.run(f"{name} inverse").index), inverse=True)


def make_projection(
    c: DirectProjectionConfig | FftProjectionConfig, lanes: Sequence[Lane]
) -> Projection:
    if isinstance(c, DirectProjectionConfig):
        return DirectProjection(c, lanes)
    return FftProjection(c, *lanes)

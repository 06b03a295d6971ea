"""Fits a short channel to half a block and rebuilds the block, inside a core's steps."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

from amaranth import Elaboratable, Module, Signal, Value, signed

from ofdmsync_golden.config.phase_noise.channel_projection import (
    DirectProjectionConfig,
    FftProjectionConfig,
    ProjectionConfig,
)
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import add_all
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.phase_noise.frame_fft import FrameFft


class HalfAverager(Elaboratable):
    """The projection on all blocks with two equal halves: `fold`, then `read`."""

    def __init__(self, half: int, bits: int) -> None:
        self._length, self._half = half, FrameBuffer(half, signed(bits), is_complex=True)

    def fold(self, samples: Timed) -> None:
        """Store the mean of the halves, from a flow of the indices (m, half)."""
        place, second = samples.flow.indices
        self._half.write(place, ((samples + samples.previous()) >> 1).register().when(second))

    def read(self, index: Timed) -> Timed:
        """The rebuilt block at any of its N indices, 4 stages later."""
        return self._half.read(
            select(index >= self._length, index - self._length, index).register()
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.half = self._half
        return m


class Projection(HalfAverager):
    """`fold`, `fit`, `rebuild`, then `read`: each as often as the schedule has steps for it.

    `fit` and `rebuild` fill the plan's steps of that name. Both lose what the other's half held.
    """

    def __init__(self, plan: ProjectionConfig) -> None:
        super().__init__(plan.half, plan.bits)
        self.overflowed, self.clear = Signal(), Signal()

    @abstractmethod
    def fit(self, steps: Sequencer, name: str) -> None: ...

    @abstractmethod
    def rebuild(self, steps: Sequencer, name: str) -> None: ...

    @abstractmethod
    def energy(self, flow: Flow) -> Value:
        """A register with the sum of the fit's squares, from the plan's `energy_step`."""

    @abstractmethod
    def channel(self, flow: Flow) -> Timed:
        """The outputs, in the plan's `channel_step`."""


class DirectProjection(Projection):
    """Each lane has every `lanes`-th column of the table, and the coefficients that go with it."""

    def __init__(self, plan: DirectProjectionConfig, lanes: Sequence[Lane]) -> None:
        super().__init__(plan)
        self._plan, word = plan, signed(plan.bits)
        self._banks = [
            (
                lane,
                Table(plan.table[:, n :: plan.lanes], word),
                FrameBuffer(plan.columns, word, is_complex=True),
            )
            for n, lane in enumerate(lanes)
        ]

    def fit(self, steps: Sequencer, name: str) -> None:
        plan, (column, row) = self._plan, steps.run(name).indices
        sample = self._half.read(row)
        for lane, table, fitted in self._banks:
            total = lane.dot(sample, table.read(row, column), conjugate=True)
            fitted.write(column, total.narrow(plan.table_point + plan.energy_bits, plan.bits))

    def rebuild(self, steps: Sequencer, name: str) -> None:
        row, column = steps.run(name).indices
        self._half.write(row, self._rows(row, column))

    def energy(self, flow: Flow) -> Value:
        parts = ((lane, fitted.read(flow.index)) for lane, _, fitted in self._banks)
        return add_all([lane.dot(a, a, conjugate=True).i for lane, a in parts]).keep()

    def channel(self, flow: Flow) -> Timed:
        row, column = flow.indices
        return self._rows((row + self._plan.half).register(), column.register())

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.half = self._half
        m.submodules += [part for _, *parts in self._banks for part in parts]
        return m

    def _rows(self, row: Timed, column: Timed) -> Timed:
        sums = [lane.dot(a.read(column), table.read(row, column)) for lane, table, a in self._banks]
        return add_all(sums).narrow(self._plan.table_point, self._plan.bits)


class FftProjection(Projection):
    def __init__(self, plan: FftProjectionConfig, lane: Lane) -> None:
        super().__init__(plan)
        self._plan, self._lane, word = plan, lane, signed(plan.bits)
        self._transform = FrameFft(plan.fft)
        self._training = Table(plan.table, word)
        self._fitted = FrameBuffer(plan.taps, word, is_complex=True)
        self.overflowed, self.clear = self._transform.overflowed, self._transform.clear

    def fit(self, steps: Sequencer, name: str) -> None:
        halved = self._half.read(steps.run(f"{name} forward").index) >> 1
        index, tap = self._filter(steps, name, halved, self._plan.fit_drop, conjugate=True)
        self._fitted.write(index, tap.when(index < self._plan.taps))

    def rebuild(self, steps: Sequencer, name: str) -> None:
        index = steps.run(f"{name} forward").index
        padded = select(index < self._plan.taps, self._fitted.read(index), 0)
        index, halved = self._filter(steps, name, padded, self._plan.rebuild_drop)
        self._half.write(index, (halved << 1).saturate(self._plan.bits))

    def energy(self, flow: Flow) -> Value:
        tap = self._fitted.read(flow.index)
        return self._lane.dot(tap, tap, conjugate=True).i.keep()

    def channel(self, flow: Flow) -> Timed:
        tap = self._lane.multiply(self._fitted.read(flow.index), self._plan.channel_gain)
        return tap.narrow(self._plan.table_point, self._plan.bits)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.half, m.submodules.transform = self._half, self._transform
        m.submodules.training, m.submodules.fitted = self._training, self._fitted
        return m

    def _filter(
        self, steps: Sequencer, name: str, frame: Timed, drop: int, conjugate: bool = False
    ) -> tuple[Timed, Timed]:
        # The FFT has taken a whole frame before it gives a bin, so bins can replace the frame.
        index, value = self._transform(frame)
        product = self._lane.multiply(value, self._training.read(index), conjugate=conjugate)
        self._half.write(index, product.narrow(drop, self._plan.bits))
        return self._transform(self._half.read(steps.run(f"{name} inverse").index), inverse=True)


def make_projection(
    plan: DirectProjectionConfig | FftProjectionConfig, lanes: Sequence[Lane]
) -> Projection:
    if isinstance(plan, DirectProjectionConfig):
        return DirectProjection(plan, lanes)
    return FftProjection(plan, *lanes)

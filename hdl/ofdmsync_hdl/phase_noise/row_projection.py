"""The direct projection a row at a time, in the order of the two-sided solver."""

from collections.abc import Sequence
from functools import partial

from amaranth import Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.phase_noise.channel_projection import RowProjectionConfig
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Timed
from ofdmsync_hdl.parts.two_sided import mirrored, zigzag
from ofdmsync_hdl.phase_noise.channel_projection import DirectProjection


class RowProjection(DirectProjection):
    """`rebuild` gives the rows in zigzag order, and `fold` and `fit` take them in its reverse."""

    def __init__(self, c: RowProjectionConfig, lanes: Sequence[Lane]) -> None:
        super().__init__(c, lanes)
        (step,), product = c.fit_steps("fit"), signed(2 * c.bits + 1)
        ring = partial(_column_sums, clocks=c.columns * step.pace, guard_bits=c.energy_bits)
        self._sums = [Shared(ring, Signal(), Pair.signals(product), stages=1) for _ in lanes]

    def row(self, flow: Flow) -> Timed:
        return zigzag(mirrored(flow.indices[0], self._length), self._length)

    def fit(self, steps: Sequencer, name: str) -> None:
        c, flow = self._config, steps.run(name)
        row, column, is_final = self.row(flow), flow.index, flow.indices[0] == c.period - 1
        sample = self._folded.read(row)
        for (lane, table, coefficients), sums in zip(self._banks, self._sums, strict=True):
            product = lane.multiply(sample, table.read(row, column), conjugate=True)
            total = sums(is_final, product).when(is_final)
            coefficients.write(column, total.narrow(c.table_point + c.energy_bits, c.bits))

    def _rebuild(self, steps: Sequencer, name: str) -> None:
        index, column = steps.run(name).indices
        row = zigzag(index, self._length)
        self._folded.write(row, self._rows(row, column))

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.submodules += self._sums
        return m


def _column_sums(
    m: Module, valid: Value, is_final: Value, term: Pair, clocks: int, guard_bits: int
) -> Pair:
    """Sums that go round a ring of `clocks` registers, which empties itself after the final row."""
    pipe = FreeRunning(m)
    goes_on = pipe.register(valid & ~is_final)

    def add(part: Value) -> Signal:
        total = Signal(signed(len(part) + guard_bits), name="total", reset_less=True)
        earlier = pipe.delay(pipe.register(Mux(goes_on, total, 0), total.shape()), clocks - 2)
        m.d.sync += total.eq(earlier + part)
        return total

    return term.map(add)

"""The first stage of a channel estimator: the least-squares estimates at a block's pilots."""

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.channel.picker import GUARD_BITS, NOISE, PickerConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import ever, headroom, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Timed, combine, pair, select
from ofdmsync_hdl.streams import moves


class PilotPicker(Core[PickerConfig]):
    """A word of `carriers` a clock; for each block, a frame on `ratios` and a `result`."""

    carriers: stream.Interface
    settings: stream.Interface
    ratios: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.kinds = kinds = Table(c.tables.kinds, range(len(c.tables.codes)))
        m.submodules.reciprocals = reciprocals = Table(c.tables.codes, signed(c.coefficient_bits))
        m.submodules.lane = lane = Lane(c.input_bits, c.coefficient_bits, is_complex=True)
        bank = self._bank(m)
        with Sequencer(m, c.schedule) as steps:
            block = steps.take("take", self.carriers, self.settings)
            symbol, fft_bin = block.indices
            kind = kinds.read(self._row(symbol), fft_bin)
            received = block.pair().when((kind != 0).register())
            nonzero = ever(((received.i != 0) | (received.q != 0)).register())
            rounded = lane.multiply(received, reciprocals.read(kind)).round(c.shift).register()
            ratio = rounded.saturate(c.word_bits).register()
            clipped = rounded.overflows(c.word_bits).register()
            spare_bits = headroom(ratio).keep()

            # The final pilot waits for the block's end: only then is its bank certain.
            final_symbol, final_bin = map(int, np.argwhere(c.pilots)[-1])
            earlier = ((symbol != final_symbol) | (fft_bin != final_bin)).register()
            block.send(self.ratios, iq=ratio.when(earlier), clipped=clipped, last=0)
            flow = steps.run("close")
            flow.send(self.ratios, iq=flow.steady(ratio.keep()), clipped=clipped.keep(), bank=bank)
            present = flow.steady(nonzero)
            if c.min_coherence:
                present &= self._is_coherent(flow, _polarity_correlation(ratio))
            status = select(~present & block.complete, Status.SILENT, block.status)
            shift = flow.steady(Mux(spare_bits > GUARD_BITS, spare_bits - GUARD_BITS, 0)).register()
            flow.send(self.result, status=status.register(), bank=bank, shift=shift)
        return m

    def _is_coherent(self, flow: Flow, correlation: Pair) -> Timed:
        c, size = self.config, abs(flow.steady(correlation)).register()
        on_axis = (size.i >= c.min_coherence) | (size.q >= c.min_coherence)
        return (((size.i + size.q).register() >= c.min_diagonal) | on_axis).register()

    def _row(self, symbol: Timed) -> Timed:
        rows = self.config.tables.rows.tolist()
        bits = max(rows).bit_length() or 1
        packed = Const(sum(row << bits * n for n, row in enumerate(rows)), bits * len(rows))
        return combine(lambda index: packed.word_select(index, bits), symbol).register()

    def _bank(self, m: Module) -> Value:
        """Follows a setting within two clocks, which is sooner than a block can close."""
        c = self.config
        noise = Signal(NOISE.bits, init=c.default_noise)
        with m.If(moves(self.settings)):
            m.d.sync += noise.eq(self.settings.payload.noise)
        above_bank = [FreeRunning(m).register(noise < int(level)) for level in c.thresholds]
        bank = Signal(c.port("result")["bank"].bits)
        m.d.sync += bank.eq(0)
        for number, above in enumerate(above_bank, 1):
            with m.If(above):
                m.d.sync += bank.eq(number)
        return bank


def _polarity_correlation(ratio: Timed) -> Pair:
    """Registers with Σ j**(q[p] - q[p-1]), for the quadrants q of neighbours that are not zero."""
    is_zero, is_negative = (ratio == 0).register(), ratio[-1].register()
    # Each half axis belongs to the quadrant that follows it, so that noise favours none.
    left = select(is_zero.i, ~is_negative.q, is_negative.i)
    lower = select(is_zero.q, is_negative.i, is_negative.q)
    quadrant, nonzero = combine(Cat, left ^ lower, lower), ~(is_zero.i & is_zero.q)
    turn = (quadrant - quadrant.previous())[:2]
    follows = nonzero.previous() & ever(nonzero)  # never the final pilot of the block before
    unit = select(nonzero & follows, select(turn[1], -1, 1), 0)
    return total(pair(select(turn[0], 0, unit), select(turn[0], unit, 0)))

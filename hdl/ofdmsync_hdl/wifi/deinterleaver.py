"""Stores symbols of soft bits, and reads them out in the encoder's order, a step a clock."""

from itertools import accumulate

import numpy as np
from amaranth import Array, Cat, Elaboratable, Module, Mux, Signal, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.decoder import DecoderConfig
from ofdmsync_golden.config.wifi.decoding import LANE_BITS, LANES, ORDERS
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.kernels.viterbi.trellis import step_layout
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream

STEP_BITS = phy.coded_length(phy.LONGEST_PSDU[1]).bit_length()
CODEWORD = data.StructLayout({"order": range(len(ORDERS)), "countdown": STEP_BITS, "header": 1})
"""`order` picks one of `ORDERS`, and `countdown` is two less than the steps. A header keeps its
first six decisions, to fill whole bytes."""

_CARRIER_BITS, _SLOT_BITS = 6, 3
_SOURCE_BITS = _CARRIER_BITS + LANE_BITS
_BACKLOG = 6
"""Symbols that may wait. Two more slots hold the one being written and the one being read."""
_STAGES = 5


class Deinterleaver(Elaboratable):
    """A codeword takes as many whole symbols as it needs.

    Raise `cut` when no more will come, and the codeword ends with those that have. Raise `clear`
    between codewords to drop the symbols that wait.
    """

    def __init__(self, config: DecoderConfig) -> None:
        self._config = config
        # Inputs
        self.soft = new_stream(layout(config.soft_bits.demapper.port("soft")))
        self.codeword = new_stream(CODEWORD)
        self.cut = Signal()
        self.clear = Signal()
        # Output
        self.steps = new_stream(step_layout(config.viterbi))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self.soft.payload.as_value()[: LANES * self._config.viterbi.soft_bits]
        store = Ram(m, len(lanes), 1 << _CARRIER_BITS + _SLOT_BITS, BLOCK_RAM)
        filled, freed = Signal(_SLOT_BITS), Signal(_SLOT_BITS)
        carrier = Signal(_CARRIER_BITS)
        store.write(Cat(carrier, filled), lanes, moves(self.soft))
        with m.If(moves(self.soft)):
            last = self.soft.payload.last
            m.d.sync += [carrier.eq(Mux(last, 0, carrier + 1)), filled.eq(filled + last)]
        m.d.sync += self.soft.ready.eq((filled - freed)[:_SLOT_BITS] < _BACKLOG)

        flags = data.StructLayout({"forced": 1, "kept": 1, "last": 1})
        source = new_stream(flags)
        pipe = Pipeline(m, source, self.steps, _STAGES)
        address = self._count(m, source, filled, freed)
        for name in flags.members:
            m.d.comb += self.steps.payload[name].eq(pipe.delay(source.payload[name], _STAGES))

        rows = np.concatenate(ORDERS) @ [1, 1 << _SOURCE_BITS]
        order = Ram(m, 2 * _SOURCE_BITS, len(rows), BLOCK_RAM, rows.tolist())
        sources, slot = pipe.register(order.read(address, pipe.enable)), pipe.delay(freed, 2)
        for n, soft in enumerate(self.steps.payload.soft):
            place = sources.word_select(n, _SOURCE_BITS)
            stored = store.read(Cat(place[LANE_BITS:], slot), pipe.enable)
            word, lane = pipe.register(stored), pipe.delay(place[:LANE_BITS], 2)
            width = len(word) // LANES
            choices = Array([word.word_select(k, width) for k in range(LANES)] + [0, 0])
            m.d.comb += soft.eq(pipe.register(choices[lane]))
        return m

    def _count(self, m: Module, source: stream.Interface, filled: Signal, freed: Signal) -> Signal:
        """Gives the address in the table of orders. Counters end at -1, so a sign says `last`."""
        word, step = self.codeword.payload, source.payload
        sizes = [len(order) for order in ORDERS]
        starts = list(accumulate(sizes[:-1], initial=0))
        start, address = (Signal(range(sum(sizes)), reset_less=True) for _ in range(2))
        size, in_symbol = (Signal(range(-1, max(sizes)), reset_less=True) for _ in range(2))
        in_codeword = Signal(signed(STEP_BITS + 1), reset_less=True)
        lead, header = Signal(phy.MEMORY, reset_less=True), Signal(reset_less=True)
        loading, active, stored, starved = (Signal() for _ in range(4))

        ends_symbol = in_symbol[-1] | in_codeword[-1]
        m.d.comb += [
            self.codeword.ready.eq(~active & ~loading),
            source.valid.eq(active & (stored | starved)),
            step.forced.eq(lead[0]),
            step.kept.eq(stored & (header | ~lead[0])),
            step.last.eq(in_codeword[-1] | starved),
        ]
        m.d.sync += [
            loading.eq(moves(self.codeword)),
            stored.eq(filled != freed),
            starved.eq(self.cut & (filled == freed)),
        ]
        with m.If(self.codeword.ready):
            m.d.sync += [
                start.eq(Array(starts)[word.order]),
                size.eq(Array([each - 2 for each in sizes])[word.order]),
                in_codeword.eq(word.countdown),
                lead.eq(-1),
                header.eq(word.header),
            ]
        with m.If(loading):
            m.d.sync += [address.eq(start), in_symbol.eq(size), active.eq(1)]
        with m.If(moves(source)):
            m.d.sync += [
                address.eq(Mux(ends_symbol, start, address + 1)),
                in_symbol.eq(Mux(ends_symbol, size, in_symbol - 1)),
                in_codeword.eq(in_codeword - 1),
                lead.eq(lead >> 1),
                active.eq(~step.last),
            ]
            with m.If(ends_symbol & stored):
                following = (freed + 1)[:_SLOT_BITS]
                m.d.sync += [freed.eq(following), stored.eq(filled != following)]
        with m.If(self.clear):
            m.d.sync += freed.eq(filled)
        return address

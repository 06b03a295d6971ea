"""Stores symbols of soft bits, and reads them out in the order of the encoder's steps."""

import numpy as np
from amaranth import Array, Cat, Elaboratable, Module, Mux, Signal, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.decoder import DecoderConfig
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.kernels.viterbi.trellis import step_layout
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream

STEP_BITS = phy.coded_length(phy.VHT_TWO_STREAM_MODES[-1].longest(short_guard=True)).bit_length()

_SLOT_BITS = 3
_BACKLOG = 6
"""Symbols that may wait. Two more slots hold the one being written and the one being read."""
_STAGES = 5


class Deinterleaver(Elaboratable):
    """A codeword takes as many whole symbols as it needs.

    Raise `cut` when no more will come, and the codeword ends with those that have. Raise `clear`
    between codewords to drop the symbols that wait.

    | Of a `codeword` | Says |
    |---|---|
    | `order` | Which of the config's `orders.spans` it has. A header's second symbol has the last |
    | `countdown` | Two less than its steps |
    | `header` | It keeps its first six decisions, to fill whole bytes |
    | `fills` | It goes on to the end of the symbol in which those steps end |
    """

    def __init__(self, config: DecoderConfig) -> None:
        self._config = config
        # Inputs
        self.soft = new_stream(layout(config.soft_bits.demapper.port("soft")))
        fields = {"order": range(len(config.orders.spans)), "countdown": STEP_BITS, "header": 1}
        self.codeword = new_stream(data.StructLayout(fields | {"fills": 1}))
        self.cut = Signal()
        self.clear = Signal()
        # Output
        self.steps = new_stream(step_layout(config.viterbi))

    def elaborate(self, platform: object) -> Module:
        m, orders, width = Module(), self._config.orders, self._config.viterbi.soft_bits
        lanes = self.soft.payload.as_value()[: orders.lanes * width]
        store = Ram(m, len(lanes), 1 << orders.carrier_bits + _SLOT_BITS, BLOCK_RAM)
        filled, freed = Signal(_SLOT_BITS), Signal(_SLOT_BITS)
        carrier = Signal(orders.carrier_bits)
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

        count, source_bits = len(self.steps.payload.soft), orders.carrier_bits + orders.lane_bits
        rows = orders.table.reshape(-1, count) @ (1 << source_bits * np.arange(count))
        order = Ram(m, count * source_bits, len(rows), BLOCK_RAM, rows.tolist())
        sources, slot = pipe.register(order.read(address, pipe.enable)), pipe.delay(freed, 2)
        for n, soft in enumerate(self.steps.payload.soft):
            place = sources.word_select(n, source_bits)
            stored = store.read(Cat(place[orders.lane_bits :], slot), pipe.enable)
            word, lane = pipe.register(stored), pipe.delay(place[: orders.lane_bits], 2)
            erased = [0] * ((1 << orders.lane_bits) - orders.lanes)
            choices = Array([word.word_select(k, width) for k in range(orders.lanes)] + erased)
            m.d.comb += soft.eq(pipe.register(choices[lane]))
        return m

    def _count(self, m: Module, source: stream.Interface, filled: Signal, freed: Signal) -> Signal:
        """Gives the address in the table of orders.

        Counters count words of the trellis, and end at -1, so a sign says `last`.
        """
        c, word, step = self._config, self.codeword.payload, source.payload
        steps = c.viterbi.steps_per_clock
        starts = [span.start // steps for span in c.orders.spans]
        sizes = [len(span) // steps for span in c.orders.spans]
        start, address = (Signal(range(starts[-1] + sizes[-1]), reset_less=True) for _ in range(2))
        size, in_symbol = (Signal(range(-1, max(sizes)), reset_less=True) for _ in range(2))
        in_codeword = Signal(signed(STEP_BITS + 2 - steps), reset_less=True)
        lead = Signal(phy.MEMORY // steps, reset_less=True)
        header, fills = Signal(reset_less=True), Signal(reset_less=True)
        loading, active, stored, starved = (Signal() for _ in range(4))

        ends_codeword = (
            in_codeword[-1] & (in_symbol[-1] | ~fills) if c.formats.vht else in_codeword[-1]
        )
        ends_symbol = in_symbol[-1] | ends_codeword
        m.d.comb += [
            self.codeword.ready.eq(~active & ~loading),
            source.valid.eq(active & (stored | starved)),
            step.forced.eq(lead[0]),
            step.kept.eq(stored & (header | ~lead[0])),
            step.last.eq(ends_codeword | starved),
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
                in_codeword.eq(word.countdown[steps - 1 :]),
                lead.eq(-1),
                header.eq(word.header),
                fills.eq(word.fills),
            ]
        with m.If(loading):
            m.d.sync += [address.eq(start), in_symbol.eq(size), active.eq(1)]
            if steps > 1:  # half the countdown is only one less than the words
                m.d.sync += in_codeword.eq(in_codeword - 1)
            if c.formats.vht:  # only VHT-SIG-A starts upright
                with m.If(header):
                    m.d.sync += start.eq(starts[-1])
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

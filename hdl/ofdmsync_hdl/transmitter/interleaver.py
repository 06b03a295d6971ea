"""Stores a symbol's code bits in their places, and maps them to carriers during the next."""

import numpy as np
from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from ofdmsync_golden.config.transmitter.modulator import CARRIERS
from ofdmsync_golden.config.transmitter.packets import MAPPED_AHEAD, PacketChainConfig
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.interleaving import Places
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram, Rom
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Fifo, Slot, behind, forward, moves, new_stream
from ofdmsync_hdl.transmitter.encoder import CODE_BIT
from ofdmsync_hdl.transmitter.modulator import block_fields

_WAITING_BLOCKS = 4


def plan_layout(config: PacketChainConfig) -> data.StructLayout:
    """The packet ends with the codeword that `closes` it. A `sparse` one has no padding."""
    constellation = range(max(len(config.constellations), 2))
    others = {"constellation": constellation, "closes": 1, "sparse": 1}
    return data.StructLayout(block_fields(config.modulator) | others)


class Interleaver(Elaboratable):
    """Fills the symbol of each of `plans` from `code`, and passes it on as `blocks` and `carriers`.

    It takes a plan's word once the symbol is full, and `ended` then says that the codeword is over.
    """

    def __init__(self, config: PacketChainConfig) -> None:
        self._config = config
        # Inputs
        self.plans = new_stream(plan_layout(config))
        self.code = new_stream(CODE_BIT)
        # Outputs
        self.ended = Signal()
        self.blocks = new_stream(data.StructLayout(block_fields(config.modulator)))
        self.carriers = new_stream(layout(CARRIERS))

    def elaborate(self, platform: object) -> Module:
        m, c, plan = Module(), self._config, self.plans.payload
        m.submodules.places = places = Places(c.interleaving)
        m.submodules.planned = planned = Fifo(self.blocks.payload.shape(), _WAITING_BLOCKS)
        forward(m, planned.o, self.blocks)
        size, place = places.symbols.payload, places.places.payload
        fields = {"top": len(place.carrier), "constellation": len(plan.constellation), "last": 1}
        filled = new_stream(data.StructLayout(fields))
        symbol, slot = filled.payload, Signal()
        store = Ram(m, 1, 2 << len(place.carrier) + len(place.bit), BLOCK_RAM)
        m.d.sync += [
            size.count.eq(look_up(c.modulator.counts, plan.row)),
            size.bits.eq(look_up((each.bits for each in c.constellations), plan.constellation)),
        ]
        m.d.comb += [
            planned.i.payload.eq(plan),
            symbol.constellation.eq(plan.constellation),
            symbol.last.eq(self.ended & plan.closes),
        ]
        with m.If(places.symbols.ready):
            m.d.sync += places.symbols.valid.eq(0)

        with m.FSM():
            with m.State("idle"), m.If(self.plans.valid):
                m.next = "size"
            with m.State("size"):
                with m.If(size.count == 0):
                    m.next = "pass on"
                with m.Elif(filled.ready):
                    m.d.sync += [places.symbols.valid.eq(1), symbol.top.eq(size.count - 1)]
                    m.next = "fill"
            with m.State("fill"):
                m.d.comb += self.code.ready.eq(places.places.valid)
                m.d.comb += places.places.ready.eq(self.code.valid)
                with m.If(self._ends_codeword(m, slot) & ~self.ended):
                    m.d.sync += [
                        self.ended.eq(1),
                        symbol.top.eq(Mux(plan.sparse, place.carrier, symbol.top)),
                    ]
                with m.If(moves(self.code) & place.last):
                    m.next = "full"
            with m.State("full"):
                m.d.comb += filled.valid.eq(1)
                m.d.sync += slot.eq(~slot)
                m.next = "pass on"
            with m.State("pass on"):
                m.d.comb += [planned.i.valid.eq(1), self.plans.ready.eq(planned.i.ready)]
                with m.If(planned.i.ready):
                    m.d.sync += self.ended.eq(0)
                    m.next = "idle"
        store.write(Cat(place.bit, place.carrier, slot), self.code.payload.value, moves(self.code))
        self._map(m, self._read(m, behind(m, Slot, filled), store, len(place.bit)))
        return m

    def _ends_codeword(self, m: Module, slot: Signal) -> Value:
        """At its final bit; but with Alamouti's code, only in a pair's second symbol: in slot 1."""
        is_final = self.code.payload.final
        if self._config.modulator.spatial != "alamouti":
            return moves(self.code) & is_final
        overdue = Signal()
        with m.If(moves(self.code)):
            m.d.sync += overdue.eq((overdue | is_final) & ~slot)
        return moves(self.code) & (overdue | is_final) & slot

    def _read(
        self, m: Module, symbols: stream.Interface, store: Ram, width: int
    ) -> stream.Interface:
        """The bits of each label in turn. The first half goes to I; BPSK's one goes to both."""
        sizes, waiting = [each.bits for each in self._config.constellations], symbols.payload
        symbol = Signal.like(waiting, reset_less=True)
        flags = {"to_i": 1, "to_q": 1, "completes": 1, "last": 1}
        fields = {"value": 1, "constellation": len(waiting.constellation), **flags}
        reads, bits = new_stream(0), new_stream(data.StructLayout(fields))
        pipe = Pipeline(m, reads, bits, 2)
        carrier, slot = Signal.like(waiting.top, reset_less=True), Signal()
        bit, top_bit = (Signal(width, reset_less=True) for _ in range(2))
        completes, is_top = bit == top_bit, carrier == symbol.top
        m.d.comb += symbols.ready.eq(~reads.valid)
        with m.If(~reads.valid):
            m.d.sync += [
                symbol.eq(waiting),
                reads.valid.eq(symbols.valid),
                carrier.eq(0),
                bit.eq(0),
            ]
            m.d.sync += top_bit.eq(look_up((size - 1 for size in sizes), waiting.constellation))
        with m.Elif(reads.ready):
            m.d.sync += [bit.eq(Mux(completes, 0, bit + 1)), carrier.eq(carrier + completes)]
            with m.If(completes & is_top):
                m.d.sync += [reads.valid.eq(0), slot.eq(~slot)]
        to_i = bit <= top_bit[1:]
        late = {"to_i": to_i, "to_q": ~to_i | (top_bit == 0), "completes": completes}
        late |= {"last": symbol.last & is_top, "constellation": symbol.constellation}
        m.d.comb += [bits.payload[name].eq(pipe.delay(value, 2)) for name, value in late.items()]
        value = pipe.register(store.read(Cat(bit, carrier, slot), pipe.enable))
        m.d.comb += bits.payload.value.eq(value)
        return bits

    def _map(self, m: Module, bits: stream.Interface) -> None:
        """Each axis's bits shift into its label, and the table ignores those from before."""
        constellations, bit = self._config.constellations, bits.payload
        width = -(-max(each.bits for each in constellations) // 2)
        labelled, mapped = new_stream(0), new_stream(layout(CARRIERS))
        pipe = Pipeline(m, labelled, mapped, 3)
        m.d.comb += [labelled.valid.eq(bits.valid & bit.completes), bits.ready.eq(pipe.enable)]
        constellation = pipe.register(bit.constellation)
        for n, axis in enumerate("iq"):
            label = Signal(width, name=f"label_{axis}")
            with m.If(moves(bits) & bit[f"to_{axis}"]):
                m.d.sync += label.eq(Cat(bit.value, label))
            codes = np.concatenate(
                [np.resize(each.levels[n], 1 << width) for each in constellations]
            )
            levels = Rom(m, codes.tolist(), mapped.payload[axis].shape())
            level = pipe.register(levels.read(Cat(label, constellation), pipe.enable))
            m.d.comb += mapped.payload[axis].eq(level)
        m.d.comb += mapped.payload.last.eq(pipe.delay(bit.last, 3))
        m.submodules.ahead = ahead = Fifo(layout(CARRIERS), MAPPED_AHEAD + 1)
        forward(m, mapped, ahead.i)
        forward(m, ahead.o, self.carriers)

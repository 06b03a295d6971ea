"""Stores two symbols of soft bits, and reads them out in the encoder's order, one a clock."""

from amaranth import Array, Cat, Elaboratable, Module, Mux, ResetInserter, Signal, signed
from amaranth.lib import data

from ofdmsync_golden.config.modem.decoder import DecoderConfig
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.interleaving import Places
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream

_STAGES = 3


def code_layout(config: DecoderConfig) -> data.StructLayout:
    return data.StructLayout({"soft": signed(config.viterbi.soft_bits), "last": 1})


class Deinterleaver(Elaboratable):
    """From each `launch`, it gives the `code` bits of a codeword in `mode`, as its symbols come.

    Each bit lowers `need` by the numerator of the code's rate, and the one that makes it negative
    is the last. Raise `cut` when no further symbol will come: an erased bit then ends the codeword.
    """

    def __init__(self, config: DecoderConfig) -> None:
        self._config = config
        # Inputs
        self.soft = new_stream(layout(config.soft_bits.demapper.port("soft")))
        self.mode = Signal(range(len(config.modes)))
        self.need = Signal(signed(config.need_bits))
        self.launch = Signal()
        self.cut = Signal()
        # Output
        self.code = new_stream(code_layout(config))

    def elaborate(self, platform: object) -> Module:
        m, c, active = Module(), self._config, Signal()
        places = Places(c.interleaving)
        m.submodules.places = ResetInserter(~active)(places)
        place, size = places.places.payload, places.symbols.payload

        lanes = self.soft.payload.as_value()[:-1]
        store = Ram(m, len(lanes), 2 << len(place.carrier), BLOCK_RAM)
        filled, freed, carrier = Signal(2), Signal(2), Signal.like(place.carrier)
        counts = Array(Signal.like(size.count, name=f"count_{n}") for n in range(2))
        store.write(Cat(carrier, filled[0]), lanes, moves(self.soft))
        m.d.comb += self.soft.ready.eq(filled ^ freed != 2)
        with m.If(moves(self.soft)):
            last = self.soft.payload.last
            m.d.sync += [carrier.eq(Mux(last, 0, carrier + 1)), filled.eq(filled + last)]
            m.d.sync += counts[filled[0]].eq(carrier + 1)

        reads = new_stream(0)
        pipe = Pipeline(m, reads, self.code, _STAGES)
        left, worth = Signal.like(self.need), Signal(3)
        starved, asked = Signal(), Signal()
        is_last = left[-1] | starved
        m.d.comb += [
            reads.valid.eq(active & (places.places.valid | starved)),
            places.places.ready.eq(reads.ready),
        ]
        m.d.sync += [
            size.count.eq(counts[freed[0]]),
            size.bits.eq(look_up((mode.carrier_bits for mode in c.modes), self.mode)),
            worth.eq(look_up((mode.rate.numerator for mode in c.modes), self.mode)),
            starved.eq(self.cut & (filled == freed)),
        ]
        with m.If(active & (filled != freed) & ~asked):
            m.d.sync += [places.symbols.valid.eq(1), asked.eq(1)]
        with m.If(places.symbols.ready):
            m.d.sync += places.symbols.valid.eq(0)
        with m.If(self.launch):
            m.d.sync += [active.eq(1), left.eq(self.need - worth)]
        with m.If(moves(reads)):
            m.d.sync += [left.eq(left - worth), active.eq(~is_last)]
            with m.If(~starved & (place.last | is_last)):
                m.d.sync += [freed.eq(freed + 1), asked.eq(0), places.symbols.valid.eq(0)]
        if c.in_pairs:
            # A codeword that ends in a pair's first symbol leaves the second as padding.
            is_padding = Signal()
            with m.If(moves(reads) & left[-1] & ~starved & ~freed[0]):
                m.d.sync += [is_padding.eq(1), asked.eq(1)]
            with m.If(is_padding & (filled != freed)):
                m.d.sync += [is_padding.eq(0), asked.eq(0), freed.eq(freed + 1)]

        demapper, width = c.soft_bits.demapper, c.viterbi.soft_bits
        orders = (demapper.lanes(mode.modulation) for mode in c.modes)
        table = [each[n % len(each)] for each in orders for n in range(1 << len(place.bit))]
        lane = pipe.delay(look_up(table, Cat(place.bit, self.mode)), 2)
        stored = pipe.register(store.read(Cat(place.carrier, freed[0]), pipe.enable))
        choices = Array(stored[at : at + width] for at in range(0, len(stored), width))
        soft = Mux(pipe.delay(starved, 2), 0, choices[lane])
        m.d.comb += self.code.payload.soft.eq(pipe.register(soft))
        m.d.comb += self.code.payload.last.eq(pipe.delay(is_last, _STAGES))
        return m

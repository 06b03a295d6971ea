"""Alamouti's code, for a modulator that lays out each symbol for one antenna after the other."""

from amaranth import Cat, Elaboratable, Module, Mux
from amaranth.lib import data

from ofdmsync_hdl.arithmetic import saturate
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream

_STAGES = 3


class AlamoutiEncoder(Elaboratable):
    """Passes every bin of `i` on to `o`, and changes those with `is_data`.

    | Symbol of the pair | Antenna | `i` holds | `o` gets |
    |---|---|---|---|
    | First | 0 | x0 | x0 |
    | First | 1 | x1 | -conj(x1) |
    | `second` | 0 | nothing | x1 |
    | `second` | 1 | nothing | conj(x0) |
    """

    def __init__(self, bin: data.StructLayout, size: int) -> None:
        self._size = size
        tags = {"place": range(size), "antenna": 1, "second": 1, "is_data": 1}
        self.i = new_stream(data.StructLayout({**bin.members, **tags}))
        self.o = new_stream(bin)

    def elaborate(self, platform: object) -> Module:
        m, word = Module(), self.i.payload
        pipe, given = Pipeline(m, self.i, self.o, _STAGES), Cat(word.i, word.q)
        store = Ram(m, len(given), 2 * self._size, BLOCK_RAM)
        store.write(Cat(word.place, word.antenna), given, moves(self.i) & ~word.second)
        stored = pipe.register(store.read(Cat(word.place, ~word.antenna), pipe.enable))
        replays = pipe.delay(word.is_data & word.second, 2)
        value = Pair.unpack(Mux(replays, stored, pipe.delay(given, 2)))

        is_coded = word.is_data & word.antenna
        for name, part, negates in (("i", value.i, ~word.second), ("q", value.q, word.second)):
            negative = saturate(-part, len(part))
            coded = pipe.register(Mux(pipe.delay(is_coded & negates, 2), negative, part))
            m.d.comb += self.o.payload[name].eq(coded)
        m.d.comb += self.o.payload.last.eq(pipe.delay(word.last, _STAGES))
        return m

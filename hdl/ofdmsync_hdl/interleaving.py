"""The carrier and bit of each code bit of a symbol: an interleaver's addresses, one a clock."""

from itertools import product

import numpy as np
from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value
from amaranth.lib import data, stream

from ofdmsync_golden.config.interleaving import Interleaving
from ofdmsync_hdl.parts.ram import Rom
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream


class Places(Elaboratable):
    """For each of `symbols`, the `places` of its code bits in turn.

    It takes a symbol's word once the final place has been made.
    """

    def __init__(self, config: Interleaving) -> None:
        self._config = config
        most, bits = config.counts[-1], config.bits[-1]
        place = {"carrier": range(max(most, 2)), "bit": range(max(bits, 2)), "last": 1}
        # Input
        self.symbols = new_stream(
            data.StructLayout({"count": range(most + 1), "bits": range(bits + 1)})
        )
        # Output
        self.places = new_stream(data.StructLayout(place))

    def elaborate(self, platform: object) -> Module:
        m, running = Module(), Signal()
        steps = self._count(m, running) if self._config.strides else self._look_up(m, running)
        m.d.comb += steps.valid.eq(running)
        m.d.comb += self.symbols.ready.eq(moves(steps) & steps.payload.last)
        m.d.sync += running.eq(self.symbols.valid & ~self.symbols.ready)
        return m

    def _count(self, m: Module, running: Value) -> stream.Interface:
        """Each lap strides through all the carriers. The bit turns with the step and the lap."""
        c, symbol, place = self._config, self.symbols.payload, self.places.payload
        most = c.counts[-1]
        stride, back, steps_left, lap_steps = (
            Signal(range(-most - 1, most + 1), reset_less=True) for _ in range(4)
        )
        lap, top_bit = (Signal.like(place.bit, reset_less=True) for _ in range(2))
        is_final_lap = Signal(reset_less=True)
        m.d.comb += place.last.eq(steps_left[-1] & is_final_lap)
        with m.If(~running):
            m.d.sync += [each.eq(0) for each in (place.carrier, place.bit, lap)]
            m.d.sync += [top_bit.eq(symbol.bits - 1), is_final_lap.eq(symbol.bits == 1)]
            for count, size in zip(c.counts, c.strides or (), strict=True):
                with m.If((symbol.count == count) | (len(c.counts) == 1)):
                    m.d.sync += [stride.eq(size), back.eq(size - count)]
                    m.d.sync += [steps_left.eq(count - 2), lap_steps.eq(count - 2)]
        with m.Elif(self.places.ready):
            wrapped = place.carrier + back
            m.d.sync += [
                place.carrier.eq(Mux(wrapped[-1], place.carrier + stride, wrapped)),
                place.bit.eq(Mux(place.bit == top_bit, 0, place.bit + 1)),
                steps_left.eq(steps_left - 1),
            ]
            with m.If(steps_left[-1]):
                m.d.sync += [steps_left.eq(lap_steps), lap.eq(lap + 1), place.bit.eq(lap + 1)]
                m.d.sync += is_final_lap.eq(lap + 1 == top_bit)
        return self.places

    def _look_up(self, m: Module, running: Value) -> stream.Interface:
        c, symbol, place = self._config, self.symbols.payload, self.places.payload
        kinds = list(product(c.counts, c.bits))
        carrier, bit = np.hstack([np.divmod(c.places(*kind), kind[1]) for kind in kinds])
        sizes = [count * bits for count, bits in kinds]
        address = Signal(range(len(bit) + 1), reset_less=True)
        left = Signal(range(-1, max(sizes)), reset_less=True)
        steps = new_stream(data.StructLayout({"last": 1}))
        pipe = Pipeline(m, steps, self.places, 2)
        with m.If(~running):
            for n, (count, bits) in enumerate(kinds):
                with m.If((symbol.count == count) & (symbol.bits == bits)):
                    m.d.sync += [address.eq(sum(sizes[:n])), left.eq(sizes[n] - 2)]
        with m.Elif(steps.ready):
            m.d.sync += [address.eq(address + 1), left.eq(left - 1)]
        found = Cat(place.carrier, place.bit)
        table = Rom(m, (carrier | bit << len(place.carrier)).tolist(), len(found))
        m.d.comb += [
            steps.payload.last.eq(left[-1]),
            found.eq(pipe.register(table.read(address, pipe.enable))),
            place.last.eq(pipe.delay(steps.payload.last, 2)),
        ]
        return steps

"""The marks by which a symbol of BPSK tells its packet's format."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, signed

from ofdmsync_golden.config.ports import Port
from ofdmsync_golden.config.wifi import phy
from ofdmsync_golden.config.wifi.decoding import REPEAT_FLIPS
from ofdmsync_hdl.arithmetic import increment
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import new_view


class Marks(Elaboratable):
    """Watches `carrier` whenever it `counts`.

    `judged` pulses for each symbol. From then until the next one ends, `rotated` says that it lay
    on the Q axis, and `repeated` that it equalled the symbol before.
    """

    def __init__(self, soft: Port) -> None:
        # Inputs
        self.carrier = new_view(layout(soft))
        self.counts = Signal()
        # Outputs
        self.judged = Signal()
        self.rotated = Signal()
        self.repeated = Signal()

    def elaborate(self, platform: object) -> Module:
        m, word = Module(), self.carrier
        pipe = FreeRunning(m)
        signs = Signal(phy.HEADER_MODE.carriers, reset_less=True)
        with m.If(self.counts):
            m.d.sync += signs.eq(Cat(word.tag, signs))
        lean = pipe.register(abs(word.i0) - abs(word.q0))
        flip = pipe.register(word.tag ^ signs[-1])

        adds, ends, ended = Signal(), Signal(), Signal()
        m.d.sync += [adds.eq(self.counts), ends.eq(self.counts & word.last), ended.eq(ends)]
        balance, flips = Signal(signed(len(lean) + 6)), Signal(6)
        m.d.sync += [
            balance.eq(Mux(ended, 0, balance) + Mux(adds, lean, 0)),
            flips.eq(increment(Mux(ended, 0, flips), adds & flip)),
            self.judged.eq(ended),
        ]
        with m.If(ended):
            m.d.sync += [
                self.rotated.eq(balance[-1]),
                self.repeated.eq(flips.matches(*range(REPEAT_FLIPS + 1))),
            ]
        return m

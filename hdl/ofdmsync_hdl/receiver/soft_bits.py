"""The stage from equalised carriers to soft bits."""

from amaranth import Array, Elaboratable, Module, Mux, Signal

from ofdmsync_golden.config.kernels.demapper import SOFT_WEIGHT
from ofdmsync_golden.config.receiver.frame import GRADE_BITS, GRADE_SHIFT
from ofdmsync_golden.config.receiver.soft_bits import POWER_SHIFT, SoftBitsConfig
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_hdl.arithmetic import look_up, round_shift
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.kernels.demapper import Demapper
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import forward, new_stream, new_view


class SoftBits(Elaboratable):
    """Weighs `carriers` and demaps them, one a clock. It reads `head` whenever a burst `opens`.

    `modulation` and `uncoded` are steady from two clocks before a carrier until it has left. The
    `tag` of `soft`, if it has one, is the sign of I.
    """

    def __init__(self, config: SoftBitsConfig) -> None:
        self._config = config
        # Inputs
        self.carriers = new_stream(layout(config.chain.port("carriers")))
        self.head = new_view(layout(config.chain.port("heads")))
        self.opens = Signal()
        self.modulation = Signal(range(max(len(config.modulations), 2)))
        self.uncoded = Signal()
        # Output
        self.soft = new_stream(layout(config.demapper.port("soft")))

    def elaborate(self, platform: object) -> Module:
        m, c, word = Module(), self._config, self.carriers.payload
        m.submodules.demapper = demapper = Demapper(c.demapper)
        forward(m, demapper.soft, self.soft)

        grade, on_dc = Signal(GRADE_BITS), Signal.like(word.carrier)
        with m.If(self.opens):
            m.d.sync += grade.eq(Mux(self.head.snr_db[-1], 0, self.head.snr_db[GRADE_SHIFT:]))
            m.d.sync += on_dc.eq(-round_shift(self.head.cfo, CFO_POINT))
        steady = FreeRunning(m)
        shifts = Array(steady.register(look_up(row, grade)) for row in c.shifts)
        shift = steady.register(shifts[self.modulation])

        pipe, weighed = Pipeline(m, self.carriers, demapper.carriers, 2), demapper.carriers.payload
        power = pipe.register(word.power) >> pipe.register(word.carrier == on_dc)
        weight = (power << shift)[POWER_SHIFT:]
        weight = Mux(weight[SOFT_WEIGHT.bits :].any() | self.uncoded, -1, weight)
        m.d.comb += weighed.weight.eq(pipe.register(weight, SOFT_WEIGHT.bits))
        m.d.comb += [weighed[name].eq(pipe.delay(word[name], 2)) for name in ("i", "q", "last")]
        if len(c.modulations) > 1:
            m.d.comb += weighed.modulation.eq(self.modulation)
        if c.tag_bits:
            m.d.comb += weighed.tag.eq(weighed.i[-1])
        return m

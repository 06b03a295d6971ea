"""The tracking stage: it holds each symbol's bins, and replays them once its pilots have spoken."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.frame import TURN_BITS, Kind
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.config.receiver.track import BIN_BANKS, MIRROR_BITS, TrackConfig
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_hdl.arithmetic import at_least
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Aligned, Timed, select
from ofdmsync_hdl.receiver.loops import Loops, Reader
from ofdmsync_hdl.receiver.stores import FrameStore, once_for_each, sampled, take_symbol


class Track(Core[TrackConfig]):
    """`derotated` = `bins` without the phase and timing that the pilots show against `gains`."""

    bins: stream.Interface
    symbols: stream.Interface
    gains: stream.Interface
    turns: stream.Interface
    derotated: stream.Interface
    slips: stream.Interface
    drift: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c, bin, gain = Module(), self.config, self.bins.payload, self.gains.payload
        bin_store = FrameStore(m, self.bins, c.format.size, BIN_BANKS, bit_reversed=True)
        gain_store = FrameStore(m, self.gains, c.format.words, 2)
        bins = bin_store.column(bin.rx0_level, bin.rx0_angle)
        is_loud = at_least(bin.rx0_level.shift_right(c.polar.point), -1)
        mirrors = bin_store.column(is_loud, bin.rx0_angle[-MIRROR_BITS:])

        with Sequencer(m, c.schedule) as steps:
            word, symbol = take_symbol(steps, self.symbols)
            is_data, is_end = word["kind"] == Kind.DATA, (word["kind"] == Kind.END).keep()
            clear = Aligned(word["first"].when(word["first"])).effect()
            loops = Loops(m, c, symbol, clear)

            steps.only_if("window", ~is_end)
            loops.advance(steps.run("advance"))
            turn = self._predict(steps, loops, symbol) if c.predicts else symbol.turn
            steps.receive("bins", bin_store.frames)

            is_owed, slip = Signal(), Signal(signed(2))
            steps.only_if("renewed", is_owed)
            steps.receive("gains", gain_store.frames)
            steps.only_if("pilots", is_data.keep())
            loops.follow_pilots(steps, bins, gain_store.column(gain.rx0_level, gain.rx0_angle))

            flow = steps.run("slip")
            flow.steady(symbol.observes | symbol.follows).keep(is_owed)
            # The slip that was asked for a symbol ago is still on its way.
            wanted = select(sampled(flow, slip.any() | is_end), 0, loops.wanted_slip(flow))
            wanted.keep(slip)
            flow.send(self.slips, slip=wanted)

            flow = steps.run("replay")
            once_for_each(steps, "replays", flow, is_data, word["observes"])
            self._replay(flow, loops, bins, mirrors, symbol.mirror, turn)

            steps.only_if("ended", is_end)
            flow = steps.run("drift")
            cfo = flow.steady(loops.phase.rate).round(c.phase.point - CFO_POINT)
            flow.send(self.drift, cfo=cfo, sfo=loops.timing.top_rate)
            steps.resources.outlet(self.derotated).use_block_ram()
        return m

    def _carrier(self, flow: Flow) -> Timed:
        format = self.config.format
        return (flow.index + int(format.span[0])).wrap(format.size_bits + 1).register()

    def _predict(self, steps: Sequencer, loops: Loops, symbol: Any) -> Signal:
        """Send the rotations ahead. Gives the image's turn, with what `phase-track` adds to it."""
        steps.only_if("predicted", ~symbol.first)
        flow = steps.run("predict")
        flow.send(self.derotated, rx0_angle=loops.rotation(self._carrier(flow)))
        further = steps.receive("turn", self.turns)["turn"].keep()
        return FreeRunning(steps.m).register(symbol.turn + Mux(symbol.first, 0, further), TURN_BITS)

    def _replay(
        self, flow: Flow, loops: Loops, bins: Reader, mirrors: Reader, mirror: Signal, turn: Signal
    ) -> None:
        carrier = self._carrier(flow)
        (level, angle), rotation = bins(carrier), loops.rotation(carrier)
        is_loud, mirror_angle = mirrors((~carrier + mirror).register())
        turned = (rotation[-TURN_BITS:] + turn).register() + (
            mirror_angle << TURN_BITS - MIRROR_BITS
        )
        flow.send(
            self.derotated,
            rx0_level=level,
            rx0_angle=((angle << GUARD_BITS) - rotation).register(),
            rx0_turn=turned[:TURN_BITS],
            rx0_loud=is_loud,
        )

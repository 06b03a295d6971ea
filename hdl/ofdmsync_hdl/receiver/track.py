"""The tracking stage: it holds each symbol's bins, and replays them once its pilots have spoken."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.frame import TURN_BITS, Kind, Spatial
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_golden.config.receiver.track import BIN_BANKS, MIRROR_BITS, TrackConfig
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_hdl.arithmetic import at_least
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Aligned, Timed, select
from ofdmsync_hdl.receiver.antennas import in_pairs, polar_parts
from ofdmsync_hdl.receiver.loops import Loops
from ofdmsync_hdl.receiver.stores import (
    FrameStore,
    Reader,
    once_for_each_pass,
    sampled,
    take_symbol,
)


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
        m, c = Module(), self.config
        bin_store = FrameStore(m, self.bins, c.format.size, BIN_BANKS, bit_reversed=True)
        gain_store = FrameStore(m, self.gains, c.format.words, c.gain_frames + 1)
        parts = polar_parts(self.bins.payload, c.antennas)
        bins, coarse = bin_store.column(*parts), []
        for level, angle in in_pairs(parts):
            coarse += at_least(level.shift_right(c.polar.point), -1), angle[-MIRROR_BITS:]
        mirrors = bin_store.column(*coarse)

        with Sequencer(m, c.schedule) as steps:
            word, symbol = take_symbol(steps, self.symbols)
            is_data, is_end = word["kind"] == Kind.DATA, (word["kind"] == Kind.END).keep()
            clear = Aligned(word["first"].when(word["first"])).effect()
            loops = Loops(m, c, symbol, clear)

            steps.only_if("window", ~is_end)
            loops.advance(steps.run("advance"))
            turn = self._predict(steps, loops, symbol) if c.predicts else symbol.turn
            steps.receive("bins", bin_store.frames)

            owed, slip = Signal(c.gain_frames), Signal(signed(2))  # a bit for each frame
            steps.only_if("renewed", owed[0])
            taken = steps.receive("gains", gain_store.frames)
            if c.gain_frames > 1:
                sampled(taken, owed >> 1).keep(owed)
            steps.only_if("pilots", is_data.keep())
            gains = gain_store.column(*polar_parts(self.gains.payload, c.antennas))
            loops.follow_pilots(steps, bins, gains)

            flow = steps.run("slip")
            is_second = symbol.observes & (symbol.spatial == Spatial.PAIR_SECOND)
            flow.steady(Cat(symbol.observes | symbol.follows, is_second, is_second)).keep(owed)
            # The slip that was asked for a symbol ago is still on its way.
            wanted = select(sampled(flow, slip.any() | is_end), 0, loops.wanted_slip(flow))
            wanted.keep(slip)
            flow.send(self.slips, slip=wanted)

            flow = steps.run("replay")
            once_for_each_pass(steps, "replays", flow, word, c.format)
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
        rotation, fields = loops.rotation(carrier), {}
        common_turn = (rotation[-TURN_BITS:] + turn).register()
        own, mirrored = in_pairs(bins(carrier)), in_pairs(mirrors((~carrier + mirror).register()))
        for n, ((level, angle), (is_loud, coarse)) in enumerate(zip(own, mirrored, strict=True)):
            fields |= {
                f"rx{n}_level": level,
                f"rx{n}_angle": ((angle << GUARD_BITS) - rotation).register(),
                f"rx{n}_turn": (common_turn + (coarse << TURN_BITS - MIRROR_BITS))[:TURN_BITS],
                f"rx{n}_loud": is_loud,
            }
        flow.send(self.derotated, **fields)

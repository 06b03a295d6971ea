"""The tracking stage: how far the pilots have turned, and the band without its common phase."""

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream

from ofdmsync_golden.config.stream.format import BIN_BITS, Action
from ofdmsync_golden.config.stream.track import ANGLE_BITS, BOTH, UPPER, StreamTrackConfig
from ofdmsync_hdl.arithmetic import at_least
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.nco import Mixer
from ofdmsync_hdl.parts.buffers import FrameBuffer
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.paged import PagedBuffer
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.stream.pilot_gains import Pilots, Run, pilot_gains
from ofdmsync_hdl.stream.tables import PilotStage
from ofdmsync_hdl.streams import Skid, behind, forward


class StreamTrack(PilotStage[StreamTrackConfig]):
    """It passes over the pilots once for each of its three angles, so that one sum serves all."""

    bins: stream.Interface
    symbols: stream.Interface
    band: stream.Interface
    turns: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.bins = bins = PagedBuffer(c.format.width, signed(BIN_BITS), is_complex=True)
        m.submodules.angle = kernel = Angle(c.angle)
        with Sequencer(m, c.schedule) as steps:
            self._store_band(steps.receive("take", self.bins), bins)
            symbol = steps.receive("take", self.symbols, 1)
            place, age, last = (symbol[name].keep() for name in ("place", "age", "last"))
            tracked = (symbol["action"] >= Action.PLACE).keep()

            row = self.tables["tracked_runs"].read(steps.run("look up").steady(place))
            run = Run(self.tables["tracked"], row["start"].keep(), row["count"].keep())
            measured = (row["measures"] & tracked & at_least(age, c.gap)).keep()

            steps.only_if("measure", tracked)
            halves = steps.round("measure")
            pilots = pilot_gains(steps.run("sum"), run, bins, c.multipliers)
            total = self._correlate(m, pilots, halves, measured)
            flow = steps.run("angle")
            answer = flow.through(kernel.samples, kernel.angles, iq=flow.steady(total))
            angle = answer["angle"]
            difference = (angle - angle.previous()).wrap(ANGLE_BITS)
            tilt = difference.when(answer.steady(halves == UPPER)).keep()
            both = angle.keep()

            flow = steps.run("report")
            turn = flow.steady(Mux(measured, both, 0))
            flow.send(
                self.turns, measured=measured, turn=turn, tilt=Mux(measured, tilt, 0), last=last
            )

            steps.only_if("pass on", tracked)
            self._send_band(m, steps.run("band"), bins, turn, age)
        return m

    def _store_band(self, flow: Received, bins: PagedBuffer) -> None:
        first, width = self.config.format.first_bin, self.config.format.width
        inside = ((flow.index >= first) & (flow.index < first + width)).register()
        bins.write((flow.index - first).register(), flow.pair().when(inside))

    def _correlate(self, m: Module, pilots: Pilots, halves: Value, measured: Value) -> Pair:
        """The sum of gain · conj(the tone's gain before). The final pass renews those."""
        c, (listed, row, _, gain) = self.config, pilots
        m.submodules.gains = gains = FrameBuffer(c.tones, signed(BIN_BITS), is_complex=True)
        m.submodules.lane = lane = Lane(
            is_complex=True, multipliers=c.multipliers, terms=c.most_pilots
        )
        before = gains.read(row["tone"], along=gain)
        gains.write(row["tone"], gain.when((listed & (halves == BOTH)).register()))
        chosen = (row["upper"] == halves) | (halves == BOTH)
        counts = (listed & row["compared"] & chosen & measured).register()
        return Pair(*lane.dot(gain.when(counts), before, conjugate=True).value)

    def _send_band(self, m: Module, flow: Flow, bins: PagedBuffer, turn: Timed, age: Value) -> None:
        words = bins.read(flow.index)
        if not self.config.mixer:
            flow.send(self.band, iq=words)
            return
        phase = Signal(signed(ANGLE_BITS))
        select(age == 0, 0, turn.register() + phase).keep(into=phase)
        m.submodules.mixer = mixer = Mixer(self.config.mixer)
        flow.send(mixer.samples, iq=words, phase=phase)
        forward(m, behind(m, Skid, mixer.derotated), self.band)

"""The transform stage: an FFT, and `joint-fast` and `phase-track` where they stand in for it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from amaranth import Module, Mux, Signal, signed, unsigned
from amaranth.lib import stream
from amaranth.lib.data import StructLayout

from ofdmsync_golden.config.parts.schedule import Group, Schedule, Step
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.config.receiver.frame import TURN_BITS
from ofdmsync_golden.config.receiver.polar import (
    BIN_BITS,
    BINS,
    CARRIER_BITS,
    CARRIER_POINT,
    PROFILE,
)
from ofdmsync_golden.config.receiver.transform import TRACKER_SHIFT, TransformConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table, read_table
from ofdmsync_hdl.parts.flow import Received
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.phase_noise.joint_fast import JointFast
from ofdmsync_hdl.phase_noise.phase_track import PhaseTrack
from ofdmsync_hdl.streams import Fifo, Register, Skid, forward, moves, new_stream

_TRAINING, _DATA, _RESPONSE = range(3)
_FRAMES_IN_FLIGHT = 4
_Engine = tuple[stream.Interface, stream.Interface]
"""The streams that take a frame's samples, and that give its bins."""


class Transform(Core[TransformConfig]):
    """`bins` of each of `windows`; after a `profiled` one, those of a `response` too."""

    windows: stream.Interface
    response: stream.Interface
    expected: stream.Interface
    bins: stream.Interface
    turns: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.fft = fft = Fft(c.fft)
        m.d.comb += fft.result.ready.eq(1)
        plain = fft.samples, fft.bins
        engines = [
            self._joint(m) if c.joint else plain,
            self._tracker(m) if c.tracker else plain,
            plain,
        ]

        # Each frame leaves a note of its kind, by which its bins are fetched in turn.
        m.submodules.order = order = Fifo(range(_RESPONSE + 1), _FRAMES_IN_FLIGHT)
        frames = self._merge(m)
        word, kind = frames.payload, frames.payload.kind
        m.d.sync += [order.i.payload.eq(kind), order.i.valid.eq(moves(frames) & word.last)]
        m.d.comb += order.o.ready.eq(moves(self.bins) & self.bins.payload.last)
        tag = Mux(order.o.payload == _RESPONSE, PROFILE, BINS)
        for engine in {id(each): each for each in engines}.values():
            kinds = [n for n, each in enumerate(engines) if each is engine]
            (samples, bins), alone = engine, len(kinds) == len(engines)
            with m.If(alone | kind.matches(*kinds)):
                forward(
                    m, frames, samples, unless=~order.i.ready, i=word.i, q=word.q, last=word.last
                )
            with m.If(alone | order.o.payload.matches(*kinds)):
                parts = {
                    "rx0_i": bins.payload.i,
                    "rx0_q": bins.payload.q,
                    "last": bins.payload.last,
                }
                forward(m, bins, self.bins, unless=~order.o.valid, tag=tag, **parts)
        return m

    def _merge(self, m: Module) -> stream.Interface:
        """The windows and the responses as one stream, each word with its `kind`."""
        part, window = signed(self.config.sample_bits), self.windows.payload
        m.submodules.frames = frames = Skid(
            StructLayout({"i": part, "q": part, "kind": range(_RESPONSE + 1), "last": 1})
        )
        is_response = Signal()
        for source, kind, chosen in (
            (self.windows, Mux(window.first, _TRAINING, _DATA), ~is_response),
            (self.response, _RESPONSE, is_response),
        ):
            word = source.payload
            with m.If(chosen):
                forward(m, source, frames.i, i=word.rx0_i, q=word.rx0_q, kind=kind, last=word.last)
        with m.If(moves(frames.i) & frames.i.payload.last):
            m.d.sync += is_response.eq(~is_response & window.profiled)
        return frames.o

    def _joint(self, m: Module) -> _Engine:
        c = self.config
        assert c.joint
        m.submodules.joint = joint = JointFast(c.joint)
        # The offset is already out, and Moose's estimate of what is left would only add noise.
        setting, sample = joint.settings.payload, joint.samples.payload
        m.d.comb += [joint.settings.valid.eq(1), setting.given.eq(1), setting.last.eq(1)]
        m.d.comb += [sample.update.eq(sample.last), joint.phase.ready.eq(1)]

        def scale(result: Received, gains: Timed) -> Timed:
            return (gains >> result["shift"].keep()).register().narrow(c.joint_shift, CARRIER_BITS)

        return joint.samples, self._on_bins(m, joint.result, joint.channel, scale)

    def _tracker(self, m: Module) -> _Engine:
        c, expected = self.config, self.expected.payload
        assert c.tracker
        m.submodules.tracker = tracker = PhaseTrack(c.tracker)
        m.submodules.channel = channel = Register(tracker.channel.payload.shape())
        following = Signal(range(max(c.tracker.link.pilot_period, 2)))
        place, shift = Mux(expected.opens, 0, following), c.tracker.point - CARRIER_POINT
        with m.If(moves(self.expected) & expected.last):
            m.d.sync += following.eq(Mux(place == c.tracker.link.pilot_period - 1, 0, place + 1))
        gains = {"i": expected.rx0_i.shift_left(shift), "q": expected.rx0_q.shift_left(shift)}
        told: dict[str, Any] = {
            "shift": TRACKER_SHIFT,
            "noise": look_up(c.tracker_noises, expected.grade),
        }
        forward(m, self.expected, channel.i, **gains, **told, symbol=place, last=expected.last)
        forward(m, channel.o, tracker.channel)
        m.d.comb += tracker.phase.ready.eq(1)

        def scale(result: Received, carriers: Timed) -> Timed:
            result.send(self.turns, turn=result["common"][-1 - TURN_BITS : -1])
            return carriers.narrow(c.tracker_shift, BIN_BITS)

        return tracker.samples, self._on_bins(m, tracker.result, tracker.carriers, scale)

    def _on_bins(
        self,
        outer: Module,
        results: stream.Interface,
        carriers: stream.Interface,
        scale: Callable[[Received, Timed], Timed],
    ) -> stream.Interface:
        """A core's carriers in the FFT's order, or zeros if its result is not OK."""
        m, format = Module(), self.config.format
        outer.submodules += m
        m.submodules.places = places = Table(
            format.carriers % format.size, unsigned(format.size_bits)
        )
        m.submodules.held = held = FrameBuffer(format.size, signed(BIN_BITS), is_complex=True)
        bins = new_stream(layout(Port("bins", complex_fields(BIN_BITS))))
        found = Group("found", Step("store", len(format.carriers), drain=6))
        schedule = Schedule(Step("result", drain=3), found, Step("bins", format.size, drain=6))
        with Sequencer(m, schedule) as steps:
            result = steps.receive("result", results)
            usable = (result["status"] == Status.OK).keep()
            steps.only_if("found", usable)
            flow = steps.receive("store", carriers)
            held.write(places.read(flow.index), scale(result, flow.pair()))
            replay = steps.run("bins")
            fft_bin = replay.index[::-1]
            used = read_table(np.isin(range(format.size), format.carriers % format.size), fft_bin)
            replay.send(bins, iq=select(used & usable, held.read(fft_bin), 0).register())
        return bins

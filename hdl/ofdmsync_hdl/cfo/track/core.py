"""The tracker's loop: oscillator, FFT, pilots, correlator, angle and smoother."""

from typing import Any

from amaranth import Array, Module, ResetInserter, Signal
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.track import SAMPLE_BITS, CfoTrackConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.cfo.track.framer import TAG, Framer
from ofdmsync_hdl.cfo.track.pilots import PilotPairs
from ofdmsync_hdl.cfo.track.smoother import Smoother
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.correlator import Correlator
from ofdmsync_hdl.kernels.fft import Fft
from ofdmsync_hdl.kernels.nco import Mixer
from ofdmsync_hdl.streams import Fork, Register, Skid, forward, moves


class CfoTrack(Core[CfoTrackConfig]):
    """The offset of `samples` on `track` and `result`; with the loop closed, `corrected` too."""

    samples: stream.Interface
    corrected: stream.Interface
    track: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        framer, pilots, smoother = Framer(config), PilotPairs(config), Smoother(config)
        restart = Signal()
        m.submodules.framer, m.submodules.pilots, m.submodules.smoother = map(
            ResetInserter(restart), (framer, pilots, smoother)
        )
        m.submodules.fft = fft = Fft(config.fft)
        m.submodules.correlator = correlator = Correlator(config.correlator)
        m.submodules.angle = angle = Angle(config.angle)

        forward(m, self.samples, framer.samples)
        self._cut_windows(m, self._corrected(m, framer.framed), fft.samples)
        forward(m, fft.bins, pilots.bins)
        forward(m, pilots.pairs, correlator.samples)
        _pass_on(m, correlator.result, angle.samples)
        forward(m, angle.angles, smoother.angles)
        forward(m, smoother.track, self.track)
        forward(m, smoother.result, self.result)

        m.d.sync += restart.eq(moves(smoother.angles) & framer.closing)
        m.d.comb += [
            fft.result.ready.eq(1),
            smoother.overflow.eq(fft.result.valid & (fft.result.payload.status == Status.OVERFLOW)),
            smoother.closing.eq(framer.closing),
            smoother.partial.eq(framer.closing & framer.cut),
            framer.measured.eq(moves(smoother.angles)),
            # Each frame still under way is one estimate that the history has yet to gain.
            framer.frequency.eq(Array(reversed(smoother.history[:-1]))[framer.pending]),
        ]
        return m

    def _corrected(self, m: Module, framed: stream.Interface) -> stream.Interface:
        """The samples for the FFT, with their tags."""
        if not self.config.closed_loop:
            m.submodules.register = register = Register(framed.payload.shape())
            forward(m, framed, register.i)
            return register.o
        m.submodules.mixer = mixer = Mixer(self.config.mixer)
        words = mixer.derotated.payload.shape()
        m.submodules.skid = skid = Skid(words)
        m.submodules.fork = fork = Fork(words)
        forward(m, framed, mixer.samples)
        forward(m, mixer.derotated, skid.i)
        forward(m, skid.o, fork.i)
        _pass_on(m, fork.o[0], self.corrected)
        return fork.o[1]

    @staticmethod
    def _cut_windows(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
        """Every burst ends in a frame: if `last` comes outside a window, in one of zeros."""
        word, tag = source.payload, TAG(source.payload.tag)
        for part in "iq":
            widened = word[part].shift_left(SAMPLE_BITS - len(word[part]))
            m.d.comb += sink.payload[part].eq(widened & tag.inside.replicate(SAMPLE_BITS))
        m.d.comb += [
            sink.payload.last.eq(tag.final | word.last),
            sink.valid.eq(source.valid & (tag.inside | word.last)),
            source.ready.eq(sink.ready),
        ]


def _pass_on(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """Connect a stream to one that has only some of its fields."""
    m.d.comb += [sink.payload[name].eq(source.payload[name]) for name, _ in sink.payload.shape()]
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]

"""The frequency-locked loop: mixer, FFT, pilot correlator, angle and loop filter."""

from amaranth import Array, Module, Mux, ResetInserter, Signal
from amaranth.lib import stream

from ofdmsync_golden.config.cfo.track import SAMPLE_BITS, CfoTrackConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.cfo.track.guard_band import GuardBandDetector
from ofdmsync_hdl.cfo.track.loop_filter import CfoLoopFilter
from ofdmsync_hdl.cfo.track.pilots import PilotPairs
from ofdmsync_hdl.cfo.track.symbol_timer import WINDOW_TAG, SymbolTimer
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.kernels.correlator import Correlator
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.kernels.nco import Mixer
from ofdmsync_hdl.streams import Fork, Register, Skid, forward, moves, sample_fields


class CfoTrack(Core[CfoTrackConfig]):
    """Tracks the offset of `samples`: `track` has it for each symbol, `result` for each burst.

    `cfo` is in spacings, positive as phase advances. A closed loop gives `corrected` samples too.
    """

    samples: stream.Interface
    corrected: stream.Interface
    track: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        timer, pilots, loop_filter = SymbolTimer(config), PilotPairs(config), CfoLoopFilter(config)
        restart = Signal()
        m.submodules.timer, m.submodules.pilots, m.submodules.loop_filter = map(
            ResetInserter(restart), (timer, pilots, loop_filter)
        )
        m.submodules.fft = fft = Fft(config.fft)
        m.submodules.correlator = correlator = Correlator(config.correlator)
        m.submodules.angle = angle = Angle(config.angle)

        forward(m, self.samples, timer.samples)
        self._cut_windows(m, self._corrected(m, timer.tagged), fft.samples)
        forward(m, fft.bins, pilots.bins)
        forward(m, pilots.pairs, correlator.samples)
        forward(m, correlator.result, angle.samples, **sample_fields(correlator.result))
        forward(m, angle.angles, loop_filter.angles)
        forward(m, loop_filter.track, self.track)
        forward(m, loop_filter.result, self.result)

        m.d.sync += restart.eq(moves(loop_filter.angles) & timer.last_frame)
        overflow = fft.result.valid & (fft.result.payload.status == Status.OVERFLOW)
        m.d.comb += [
            fft.result.ready.eq(1),
            loop_filter.overflow.eq(overflow),
            loop_filter.last_frame.eq(timer.last_frame),
            loop_filter.partial.eq(timer.last_frame & timer.partial),
            timer.measured.eq(moves(loop_filter.angles)),
            # Each frame still under way is one estimate that the history has yet to gain.
            timer.frequency.eq(Array(reversed(loop_filter.history[:-1]))[timer.pending]),
        ]
        if config.share_limits:
            detector = GuardBandDetector(config)
            m.submodules.detector = ResetInserter(restart)(detector)
            detected = Mux(timer.partial, detector.detected_before, detector.detected)
            m.d.comb += [detector.bin.eq(fft.bins.payload), detector.valid.eq(moves(fft.bins))]
            m.d.sync += loop_filter.is_noise.eq(~detected)
        return m

    def _corrected(self, m: Module, tagged: stream.Interface) -> stream.Interface:
        """The samples for the FFT, with their tags."""
        if not self.config.closed_loop:
            m.submodules.register = register = Register(tagged.payload.shape())
            forward(m, tagged, register.i)
            return register.o
        m.submodules.mixer = mixer = Mixer(self.config.mixer)
        words = mixer.derotated.payload.shape()
        m.submodules.skid = skid = Skid(words)
        m.submodules.fork = fork = Fork(words)
        forward(m, tagged, mixer.samples)
        forward(m, mixer.derotated, skid.i)
        forward(m, skid.o, fork.i)
        forward(m, fork.o[0], self.corrected, **sample_fields(fork.o[0]))
        return fork.o[1]

    @staticmethod
    def _cut_windows(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
        """Every burst ends in a frame: if `last` comes outside a window, in one of zeros."""
        word, tag = source.payload, WINDOW_TAG(source.payload.tag)
        for part in "iq":
            widened = word[part].shift_left(SAMPLE_BITS - len(word[part]))
            m.d.comb += sink.payload[part].eq(widened & tag.in_window.replicate(SAMPLE_BITS))
        m.d.comb += [
            sink.payload.last.eq(tag.final | word.last),
            sink.valid.eq(source.valid & (tag.in_window | word.last)),
            source.ready.eq(sink.ready),
        ]

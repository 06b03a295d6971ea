"""`stream-rx`: the stages, joined by streams."""

from amaranth import Const, Module, Signal, signed
from amaranth.lib import stream

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.format import LOOP_DELAY, SAMPLE_BITS
from ofdmsync_golden.config.stream.receiver import StreamRxConfig
from ofdmsync_hdl.cfo.prefix.core import CfoPrefix
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.dc_blocker import DC_STAGES, remove_dc
from ofdmsync_hdl.kernels.delay_line import PipelineTap
from ofdmsync_hdl.kernels.word_pipeline import skidded_pipeline
from ofdmsync_hdl.naming import named, stream_name
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.stream.controller import Controller
from ofdmsync_hdl.stream.equalise import StreamEqualise
from ofdmsync_hdl.stream.interpolate import Interpolate
from ofdmsync_hdl.stream.loader import Loader
from ofdmsync_hdl.stream.profile import Profile
from ofdmsync_hdl.stream.resample import Resample
from ofdmsync_hdl.stream.search import Search
from ofdmsync_hdl.stream.smooth import Smooth
from ofdmsync_hdl.stream.track import StreamTrack
from ofdmsync_hdl.stream.transform import StreamTransform
from ofdmsync_hdl.streams import Fifo, Skid, Slot, behind, forked, forward, moves, sample_fields


class StreamRx(Core[StreamRxConfig]):
    """From any point of a signal on `samples`, each symbol's `carriers`, `channel` and `result`."""

    samples: stream.Interface
    settings: stream.Interface
    result: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface
    aligned: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.resample = resample = Resample(c.resample)
        m.submodules.prefix = prefix = CfoPrefix(c.prefix)
        m.submodules.transform = transform = StreamTransform(c.transform)
        m.submodules.search = search = Search(c.search)
        m.submodules.track = track = StreamTrack(c.track)
        m.submodules.interpolate = interpolate = Interpolate(c.interpolate)
        m.submodules.profile = profile = Profile(c.profile)
        m.submodules.smooth = smooth = Smooth(c.smooth)
        m.submodules.equalise = equalise = StreamEqualise(c.equalise)
        m.submodules.controller = controller = Controller(c.controller)

        samples = self.samples
        if c.loadable:
            stages = search, track, interpolate, profile, smooth
            tables = {name: table for stage in stages for name, table in stage.tables.items()}
            m.submodules.loader = loader = Loader(c, list(tables.values()))
            forward(m, behind(m, Slot, self.samples), loader.samples)
            forward(m, self.settings, loader.settings)
            forward(m, loader.guesses, controller.guesses)
            m.d.comb += loader.is_idle.eq(self._is_idle(m, loader.recordings))
            samples = loader.recordings
        self._condition(m, samples, resample.samples)

        resampled = forked(m, resample.resampled, 2)
        folded = behind(m, Slot, resampled[0])
        forward(m, folded, prefix.samples, **sample_fields(folded))
        bins = forked(m, behind(m, Skid, transform.bins), 2)
        symbols = forked(m, behind(m, Slot, controller.symbols), 3)
        combs = forked(m, behind(m, Skid, interpolate.delivered_comb), 2)
        for source, sink in (
            (controller.requests, resample.requests),
            (resample.answers, controller.answers),
            (prefix.result, controller.blocks),
            (resampled[1], transform.resampled),
            (behind(m, Slot, controller.windows), transform.windows),
            (bins[0], search.bins),
            (behind(m, Slot, symbols[0]), search.symbols),
            (_queued(m, search.matches), controller.matches),
            (bins[1], track.bins),
            (behind(m, Slot, symbols[1]), track.symbols),
            (_queued(m, track.turns), controller.turns),
            (track.band, interpolate.band),
            (behind(m, Slot, symbols[2]), interpolate.symbols),
            (interpolate.result, self.result),
            (behind(m, Slot, interpolate.states), profile.states),
            (interpolate.comb, profile.comb),
            (_queued(m, profile.placings), controller.placings),
            (combs[0], smooth.delivered_comb),
            (combs[1], equalise.delivered_comb),
            (smooth.gains, equalise.gains),
            (interpolate.delayed, equalise.delayed),
            (equalise.carriers, self.carriers),
            (equalise.channel, self.channel),
        ):
            forward(m, source, sink)
        if c.aligned:
            forward(m, transform.aligned, self.aligned)
        return m

    def _condition(self, m: Module, source: stream.Interface, sink: stream.Interface) -> None:
        """The samples at the full width, and without DC."""
        c = self.config
        pipeline, word = skidded_pipeline(m, source, sink, 1 + DC_STAGES * c.remove_dc)
        widened = Pair.of(source.payload).map(lambda part: part.shift_left(c.sample_shift))
        samples = widened.map(pipeline.register, signed(SAMPLE_BITS))
        if c.remove_dc:
            tap = PipelineTap(m, pipeline, 0, source.payload.last).later()
            samples = remove_dc(tap, samples, c.dc_bits, bypass=Const(0))
        m.d.comb += [word.i.eq(samples.i), word.q.eq(samples.q)]

    def _is_idle(self, m: Module, samples: stream.Interface) -> Signal:
        """Whether every recording has had its END, and every symbol its carriers."""
        recordings, symbols, is_idle = Signal(5), Signal(5), Signal()
        result = self.result
        begun, ended = (moves(port) & port.payload.last for port in (samples, result))
        announced = moves(result) & (result.payload.status == Status.OK)
        given = moves(self.carriers) & self.carriers.payload.last
        m.d.sync += [
            recordings.eq(recordings + begun - ended),
            symbols.eq(symbols + announced - given),
        ]
        m.d.comb += is_idle.eq((recordings == 0) & (symbols == 0))
        return is_idle


def _queued(m: Module, reports: stream.Interface) -> stream.Interface:
    """Reports wait for the controller, which takes each `LOOP_DELAY` symbols later."""
    queue = Fifo(reports.payload.shape(), LOOP_DELAY + 1)
    m.submodules += named(queue, f"{stream_name(reports)}_queue")
    forward(m, reports, queue.i)
    return queue.o

"""The cores that a burst's samples go through, joined by streams."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.channel.filter import FilterConfig
from ofdmsync_golden.config.ports import Port, complex_fields
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.polar import BIN_BITS
from ofdmsync_hdl.channel.filter import Filter
from ofdmsync_hdl.core import signature
from ofdmsync_hdl.iq.compensator import IqCompensator
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.receiver.framer import Framer
from ofdmsync_hdl.receiver.phase_noise import cleaned_bins, joint_gains
from ofdmsync_hdl.streams import Register, Skid, forward, moves, sample_fields
from ofdmsync_hdl.sync.acquire import Acquire


class Datapath:
    """`acquire`, `compensator` and `framer` lie in a row. Windows then become `bins` or `gains`.

    `is_training` says which window's bins are due. The `smoother` and the `cleaner` may be None.
    """

    def __init__(self, m: Module, config: DemodulatorConfig, is_training: Value) -> None:
        self._m = m
        m.submodules.acquire = self.acquire = Acquire(config.acquire)
        m.submodules.compensator = self.compensator = IqCompensator(config.compensator)
        m.submodules.framer = self.framer = Framer(config)
        self._correct()

        self.smoother, self.cleaner = None, None
        if isinstance(config.estimator, FilterConfig) or not config.cleaner:
            m.submodules.fft = fft = Fft(config.fft)
            m.d.comb += fft.result.ready.eq(1)
            training, data, self.bins = fft.samples, fft.samples, fft.bins
        if isinstance(config.estimator, FilterConfig):
            m.submodules.smoother = self.smoother = Filter(config.estimator)
            self.gains = self.smoother.estimates
        else:
            training, self.gains = joint_gains(m, config)
        if config.cleaner:
            self.cleaner, cleaned, self.cleaned_turn = cleaned_bins(m, config)
            data = self.cleaner.samples
            self.bins = self._merge(is_training, self.bins, cleaned) if self.smoother else cleaned
        self._route(training, data)

    def _correct(self) -> None:
        """Each burst's first sample waits for the compensator's settings."""
        m, burst, corrected = self._m, self.acquire.burst, self.compensator.corrected
        m.submodules.marked = marked = Register(self.compensator.samples.payload.shape())
        m.submodules.levelled = levelled = Skid(marked.shape)
        m.submodules.corrected = skid = Skid(corrected.payload.shape())
        is_first = Signal(init=1)
        with m.If(moves(burst)):
            m.d.sync += is_first.eq(burst.payload.last)
        forward(m, burst, levelled.i, update=is_first, **sample_fields(burst))
        forward(m, levelled.o, marked.i)
        forward(m, marked.o, self.compensator.samples)
        forward(m, corrected, skid.i)
        forward(m, skid.o, self.framer.samples)

    def _route(self, training: stream.Interface, data: stream.Interface) -> None:
        m = self._m
        m.submodules.frames = skid = Skid(self.framer.frames.payload.shape())
        forward(m, self.framer.frames, skid.i)
        frames, is_training = skid.o, skid.o.payload.training
        m.d.comb += frames.ready.eq(Mux(is_training, training.ready, data.ready))
        sinks = [(data, 1)] if training is data else [(training, is_training), (data, ~is_training)]
        for sink, chosen in sinks:
            m.d.comb += [sink.payload[name].eq(x) for name, x in sample_fields(frames).items()]
            m.d.comb += sink.valid.eq(frames.valid & chosen)

    def _merge(
        self, choice: Value, chosen: stream.Interface, otherwise: stream.Interface
    ) -> stream.Interface:
        m, merged = self._m, signature(Port("bins", complex_fields(BIN_BITS))).create()
        for source, condition in ((chosen, choice), (otherwise, ~choice)):
            with m.If(condition):
                forward(m, source, merged, **sample_fields(source))
        return merged

"""The transform stage: a mixer, a buffer of one window, and the FFT."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.stream.format import SAMPLE_BITS
from ofdmsync_golden.config.stream.transform import StreamTransformConfig
from ofdmsync_hdl.arithmetic import invert_if
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.fft.core import Fft
from ofdmsync_hdl.kernels.nco import Mixer
from ofdmsync_hdl.parts.outlet import Outlet
from ofdmsync_hdl.parts.ram import NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag
from ofdmsync_hdl.streams import Slot, behind, forked, forward, moves, sample_fields

_READ_STAGES = 5
"""The address, the memory, its register, and two to negate."""


class StreamTransform(Core[StreamTransformConfig]):
    """The mixer's `tag` marks the samples of a window, and its `last` the final one."""

    resampled: stream.Interface
    windows: stream.Interface
    bins: stream.Interface
    aligned: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        m.submodules.mixer = mixer = Mixer(config.nco)
        m.submodules.fft = fft = Fft(config.fft)
        self._add_phases(m, mixer.samples)
        derotated = behind(m, Slot, mixer.derotated)
        if config.aligned:
            derotated, copy = forked(m, derotated, 2)
            forward(m, copy, self.aligned, **sample_fields(copy))
        self._reorder(m, derotated, fft.samples)
        forward(m, fft.bins, self.bins, **sample_fields(fft.bins))
        m.d.comb += fft.result.ready.eq(1)
        return m

    def _add_phases(self, m: Module, sink: stream.Interface) -> None:
        """Give each sample its phase and its tag, from the word of its request on `windows`."""
        samples, window = behind(m, Slot, self.resampled), self.windows.payload
        sample, phase = samples.payload, Signal(self.config.nco.phase_bits)
        is_open, cfo = Signal(), Signal(window.cfo.shape(), reset_less=True)
        to_skip, inside = Signal(window.skip.shape(), reset_less=True), Signal()
        fields = {"i": sample.i, "q": sample.q, "last": sample.ends}
        forward(m, samples, sink, unless=~is_open, phase=phase, tag=inside, **fields)

        # The slot leaves a clock between samples, in which the state steps.
        stepping = delayed_flag(m, moves(samples))
        m.d.comb += self.windows.ready.eq(~is_open & ~stepping)
        with m.If(stepping):
            m.d.sync += [phase.eq(phase + cfo), to_skip.eq(to_skip - 1)]
            m.d.sync += inside.eq(inside | (to_skip == 1))
        with m.If(delayed_flag(m, moves(samples) & sample.last)):
            m.d.sync += phase.eq(0)
        with m.If(moves(samples) & sample.ends):
            m.d.sync += is_open.eq(0)
        with m.If(self.windows.ready):
            m.d.sync += [is_open.eq(self.windows.valid), cfo.eq(window.cfo)]
            m.d.sync += [to_skip.eq(window.skip), inside.eq(window.skip == 0)]

    def _reorder(self, m: Module, source: stream.Interface, sink: stream.Interface) -> None:
        """Store each window, and give it from `centre` on, then from its start.

        Reading follows close behind writing whenever the FFT takes input. So little is left to
        read at the window's end, and one window of memory is enough.
        """
        format, pipe = self.config.format, FreeRunning(m)
        m.submodules.outlet = outlet = Outlet(sink)
        buffer = Ram(m, 2 * SAMPLE_BITS, format.size, NO_RW_CHECK)
        written, is_full = Signal(format.size_bits), Signal()
        writes = source.valid & source.payload.tag & ~is_full
        m.d.comb += source.ready.eq(~is_full | ~source.payload.tag)
        with m.If(writes):
            m.d.sync += [written.eq(written + 1), is_full.eq(source.payload.last)]
        # Addresses count samples from 1, so `written` is that of the newest.
        buffer.write(written, pipe.register(Cat(Pair.of(source.payload))), delayed_flag(m, writes))

        position = Signal(format.size_bits + 1, init=format.centre + 1)
        has_two, is_final, reads = Signal(), Signal(), Signal()
        m.d.sync += has_two.eq(written > position)  # one of them may be read meanwhile
        m.d.comb += reads.eq(outlet.room & (is_full | has_two))
        with m.If(reads):
            m.d.sync += position.eq(position + 1)
            m.d.sync += is_final.eq(position == format.size + format.centre - 1)
            with m.If(is_final):
                m.d.sync += [position.eq(position.init), is_full.eq(0)]

        sample = Pair.unpack(pipe.register(buffer.read(pipe.register(position[:-1]))))
        is_odd = pipe.delay(position[0] == format.centre % 2, _READ_STAGES - 2)
        sample = sample.map(lambda part: _negate_if(pipe, part, is_odd))
        fields = [sample, pipe.delay(is_final, _READ_STAGES)]
        outlet.inputs.drive(Const(1), delayed_flag(m, reads, _READ_STAGES), fields)
        outlet.reserve(_READ_STAGES, 1, format.size)


def _negate_if(pipe: FreeRunning, value: Value, condition: Value) -> Value:
    """Two stages later. The lowest code becomes the highest."""
    carry = pipe.register(condition & (value != -(1 << len(value) - 1)))
    return pipe.register(pipe.register(invert_if(value, condition)) + carry, value.shape())

"""Every pass in hardware of its own: one sample on each clock."""

from amaranth import Module, Mux, Signal

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_hdl.kernels.fft.butterfly import first_half_of_radix_4, radix_2
from ofdmsync_hdl.kernels.fft.frame_bus import TAG, Flow, counter
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.kernels.fft.scaling import narrow, rotate
from ofdmsync_hdl.parts.stages import FreeRunning


def streaming_transform(m: Module, config: FftConfig, flow: Flow) -> Flow:
    for step in config.passes:
        if step.radix == 4:
            flow = first_half_of_radix_4(m, flow, step.stride)
        sums = radix_2(m, flow, step.stride)
        flow = narrow(m, sums, step.bits, [step.shift])
        if not step.is_final:
            place = sums.flow.place[: step.block.bit_length() - 1]
            flow = rotate(m, config, flow, step.block, FreeRunning(m).register(place))
    flow = flow.registered(m)
    return _reorder(m, config, flow) if config.order == "natural" else flow


def _reorder(m: Module, config: FftConfig, flow: Flow) -> Flow:
    """Undo the bit reversal in one frame of memory: a frame is written where the last is read.

    Reading starts with the frame's final write, so it stays a word ahead of the next frame.
    """
    words = ComplexMemory(m, config.output_bits, config.size)
    reading, tag = Signal(), Signal(TAG, reset_less=True)
    reads = flow.ends | reading

    odd_frame, _ = counter(m, flow.ends, 1)
    taken, _ = counter(m, reads, config.size_bits + 1)
    place, index = flow.place, taken[:-1]
    words.write(flow.valid, Mux(odd_frame, place[::-1], place), flow.word)
    word = words.read(Mux(taken[-1], index, index[::-1]))

    m.d.sync += reading.eq(reads & ~index.all())
    with m.If(flow.ends):
        m.d.sync += tag.eq(flow.tag)
    return Flow(reads, index, index.all(), tag, word).later(m, word)._replace(tag=tag).registered(m)

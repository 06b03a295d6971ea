"""Every pass in hardware of its own: one sample on each clock."""

from amaranth import Module, Mux, Signal

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_hdl.kernels.fft.butterfly import first_half_of_radix_4, radix_2
from ofdmsync_hdl.kernels.fft.frame_bus import FRAME_FLAGS, FrameBus, counter
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.kernels.fft.scaling import narrow
from ofdmsync_hdl.kernels.fft.twiddle import rotate
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.streams import new_view


def streaming_transform(m: Module, config: FftConfig, bus: FrameBus) -> FrameBus:
    for fft_pass in config.passes:
        if fft_pass.radix == 4:
            bus = first_half_of_radix_4(m, bus, fft_pass.stride)
        sums = radix_2(m, bus, fft_pass.stride)
        bus = narrow(m, sums, fft_pass.bits, [fft_pass.shift])
        if not fft_pass.is_final:
            position = sums.bus.position[: fft_pass.block.bit_length() - 1]
            bus = rotate(m, config, bus, fft_pass.block, FreeRunning(m).register(position))
    bus = bus.registered(m)
    return _reorder(m, config, bus) if config.order == "natural" else bus


def _reorder(m: Module, config: FftConfig, bus: FrameBus) -> FrameBus:
    """Undo the bit reversal in one frame of memory: a frame is written where the last is read.

    Reading starts with the frame's final write, so it stays a word ahead of the next frame.
    """
    words = ComplexMemory(m, config.output_bits, config.size)
    reading, flags = Signal(), new_view(FRAME_FLAGS, reset_less=True)
    reads = bus.ends | reading

    odd_frame = counter(m, bus.ends, 1)
    read_count = counter(m, reads, config.size_bits + 1)
    position, index = bus.position, read_count[:-1]
    words.write(bus.valid, Mux(odd_frame, position[::-1], position), bus.word)
    word = words.read(Mux(read_count[-1], index, index[::-1]))

    m.d.sync += reading.eq(reads & ~index.all())
    with m.If(bus.ends):
        m.d.sync += flags.eq(bus.flags)
    ordered = FrameBus(reads, index, index.all(), flags, word).later(m, word)
    return ordered._replace(flags=flags).registered(m)

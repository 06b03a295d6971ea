"""One radix-4 butterfly and one memory: load a frame, run each pass in place, unload."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value

from ofdmsync_golden.config.kernels.fft import SPREAD_FRAME, FftConfig
from ofdmsync_hdl.kernels.fft.butterfly import first_half_of_radix_4, radix_2
from ofdmsync_hdl.kernels.fft.frame_bus import FRAME_FLAGS, FrameBus, counter, mux_pair
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.kernels.fft.scaling import narrow, saturate_frame
from ofdmsync_hdl.kernels.fft.twiddle import rotate
from ofdmsync_hdl.parts.stages import FreeRunning, delayed_flag
from ofdmsync_hdl.streams import new_view


def folded_transform(m: Module, config: FftConfig, samples: FrameBus, loading: Value) -> FrameBus:
    """Drives `loading`, which starts high; `samples` may be valid only while it is."""
    pipe, passes = FreeRunning(m), config.passes
    words = ComplexMemory(m, max(config.word_bits, config.input_bits), config.size)
    reading, flags = Signal(), new_view(FRAME_FLAGS, reset_less=True)
    # The count after the final pass stands for unloading, and then for loading.
    current = Signal(range(len(passes) + 1), init=len(passes))
    unloading = current == len(passes)

    read_count = counter(m, reading, config.size_bits)
    bin_index = read_count[::-1] if config.order == "natural" else read_count
    # The wires to and from block RAMs that lie far apart get a clock of their own.
    spread = int(config.size >= SPREAD_FRAME)
    read_address = pipe.delay(_address(config, current, read_count, bin_index), spread)
    word = words.read(read_address).map(pipe.delay, 1 + spread)
    read_stages = 2 + 2 * spread
    requested = FrameBus(reading & ~unloading, read_count, read_count.all(), flags, word)
    fetched = requested.later(m, word, read_stages)
    results = _fft_pass(m, config, fetched, current)

    stored = _mux_bus(loading, samples, results).registered(m)
    write_address = pipe.delay(_address(config, current, stored.position, stored.position), spread)
    written = stored.registered(m) if spread else stored
    words.write(written.valid, write_address, written.word)

    with m.If(samples.ends):
        m.d.sync += loading.eq(0)
    with m.If(read_count.all()):
        m.d.sync += [reading.eq(0), loading.eq(unloading)]
    with m.If(stored.ends):
        m.d.sync += [reading.eq(1), flags.eq(stored.flags)]
        m.d.sync += current.eq(Mux(unloading, 0, current + 1))

    bins = fetched._replace(valid=delayed_flag(m, reading & unloading, read_stages))
    return saturate_frame(m, bins, config.output_bits)


def _address(config: FftConfig, current: Value, count: Value, otherwise: Value) -> Value:
    """The count's low bits step through one butterfly's words, so they move to the stride."""
    positions = [count.rotate_left(fft_pass.stride.bit_length() - 1) for fft_pass in config.passes]
    return Array([*positions, otherwise])[current]


def _fft_pass(m: Module, config: FftConfig, bus: FrameBus, current: Value) -> FrameBus:
    """The arithmetic of the current pass, on butterflies whose words come one after another."""
    pipe, passes, bits = FreeRunning(m), config.passes, config.size_bits
    current = pipe.register(Mux(current == len(passes), 0, current))
    if passes[-1].radix == 2:
        bypass = pipe.register(current == len(passes) - 1)
        halfway = first_half_of_radix_4(m, bus._replace(valid=bus.valid & ~bypass), 1)
        halfway = _mux_bus(bypass, bus, halfway)
    else:
        halfway = first_half_of_radix_4(m, bus, 1)
    shifts = [fft_pass.shift for fft_pass in passes]
    sums = radix_2(m, halfway, 1)
    narrowed = narrow(m, sums, config.word_bits, shifts, current)

    # A later pass uses every fourth factor of the one before; the final pass uses only ones.
    masks = [Const((each.stride - 1) * (config.size // each.block), bits - 2) for each in passes]
    mask = pipe.register(Array(masks)[current])
    count = pipe.register(sums.bus.position)
    return rotate(m, config, narrowed, config.size, Cat(count[2:] & mask, count[:2]))


def _mux_bus(condition: Value, chosen: FrameBus, otherwise: FrameBus) -> FrameBus:
    return FrameBus(
        Mux(condition, chosen.valid, otherwise.valid),
        Mux(condition, chosen.position, otherwise.position),
        Mux(condition, chosen.last, otherwise.last),
        FRAME_FLAGS(Mux(condition, chosen.flags, otherwise.flags)),
        mux_pair(condition, chosen.word, otherwise.word),
    )

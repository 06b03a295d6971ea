"""One radix-4 butterfly and one memory: load a frame, run each pass in place, unload."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value

from ofdmsync_golden.config.kernels.fft import FftConfig
from ofdmsync_hdl.kernels.fft.butterfly import first_half_of_radix_4, radix_2
from ofdmsync_hdl.kernels.fft.frame_bus import TAG, Flow, choose, counter, flag_later
from ofdmsync_hdl.kernels.fft.memory import ComplexMemory
from ofdmsync_hdl.kernels.fft.scaling import limit, narrow, rotate
from ofdmsync_hdl.parts.stages import FreeRunning


def folded_transform(m: Module, config: FftConfig, samples: Flow, loading: Signal) -> Flow:
    """Drives `loading`, which starts high; `samples` may be valid only while it is."""
    pipe, passes = FreeRunning(m), config.passes
    words = ComplexMemory(m, max(config.word_bits, config.input_bits), config.size)
    reading, tag = Signal(), Signal(TAG, reset_less=True)
    # The count after the final pass stands for unloading, and then for loading.
    current = Signal(range(len(passes) + 1), init=len(passes))
    unloading = current == len(passes)

    taken, _ = counter(m, reading, config.size_bits)
    bin_index = taken[::-1] if config.order == "natural" else taken
    word = words.read(_address(config, current, taken, bin_index)).map(pipe.register)
    fetched = Flow(reading & ~unloading, taken, taken.all(), tag, word).later(m, word, 2)
    results = _pass(m, config, fetched, current)

    stored = _either(loading, samples, results).registered(m)
    words.write(stored.valid, _address(config, current, stored.place, stored.place), stored.word)

    with m.If(samples.ends):
        m.d.sync += loading.eq(0)
    with m.If(taken.all()):
        m.d.sync += [reading.eq(0), loading.eq(unloading)]
    with m.If(stored.ends):
        m.d.sync += [reading.eq(1), tag.eq(stored.tag), current.eq(Mux(unloading, 0, current + 1))]

    bins = fetched._replace(valid=flag_later(m, flag_later(m, reading & unloading)))
    return limit(m, bins, config.output_bits)


def _address(config: FftConfig, current: Value, count: Value, otherwise: Value) -> Value:
    """The count's low bits step through one butterfly's words, so they move to the stride."""
    places = [count.rotate_left(step.stride.bit_length() - 1) for step in config.passes]
    return Array([*places, otherwise])[current]


def _pass(m: Module, config: FftConfig, flow: Flow, current: Value) -> Flow:
    """The arithmetic of the current pass, on butterflies whose words come one after another."""
    pipe, passes, bits = FreeRunning(m), config.passes, config.size_bits
    current = pipe.register(Mux(current == len(passes), 0, current))
    if passes[-1].radix == 2:
        bypass = pipe.register(current == len(passes) - 1)
        halfway = first_half_of_radix_4(m, flow._replace(valid=flow.valid & ~bypass), 1)
        halfway = _either(bypass, flow, halfway)
    else:
        halfway = first_half_of_radix_4(m, flow, 1)
    shifts = [step.shift for step in passes]
    sums = radix_2(m, halfway, 1)
    narrowed = narrow(m, sums, config.word_bits, shifts, current)

    # A later pass uses every fourth factor of the one before; the final pass uses only ones.
    masks = [Const((step.stride - 1) * (config.size // step.block), bits - 2) for step in passes]
    mask = pipe.register(Array(masks)[current])
    count = pipe.register(sums.flow.place)
    return rotate(m, config, narrowed, config.size, Cat(count[2:] & mask, count[:2]))


def _either(condition: Value, chosen: Flow, otherwise: Flow) -> Flow:
    return Flow(
        Mux(condition, chosen.valid, otherwise.valid),
        Mux(condition, chosen.place, otherwise.place),
        Mux(condition, chosen.last, otherwise.last),
        TAG(Mux(condition, chosen.tag, otherwise.tag)),
        choose(condition, chosen.word, otherwise.word),
    )

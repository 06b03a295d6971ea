"""The two DC estimates: from the preamble, and a slow mean of blocks. Neither multiplies."""

from amaranth import Cat, Elaboratable, Module, Mux, Shape, Signal, Value, signed

from ofdmsync_golden.config.sync.dc import JUMP_BITS, DcConfig
from ofdmsync_hdl.arithmetic import invert_if, round_shift
from ofdmsync_hdl.parts.normaliser import leading_zeros, significant
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, delayed_flag
from ofdmsync_hdl.streams import new_stream, new_view
from ofdmsync_hdl.sync.building_blocks import READ_STAGES
from ofdmsync_hdl.sync.payloads import pair_layout


class PreambleDc(Elaboratable):
    """The mean under a triangular window: a running sum, summed again with a change of sign.

    The window's first sample must be addressed on the clock after `start`, and the others on the
    clocks that follow. `mean` holds from the clock after `done`.
    """

    def __init__(self, c: DcConfig) -> None:
        self.config = c
        # Inputs
        self.start = Signal()
        self.sample = new_view(pair_layout(c.input_bits))
        # Outputs
        self.mean = new_view(pair_layout(c.bits))
        self.done = Signal()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        c, pipe = self.config, FreeRunning(m)
        count = Signal(c.length_bits + 1, init=c.length)
        with m.If(self.start):
            m.d.sync += count.eq(0)
        with m.Elif(~count[-1]):
            m.d.sync += count.eq(count + 1)
        arriving = delayed_flag(m, ~count[-1], READ_STAGES)
        first_half = pipe.delay(~count[-2], READ_STAGES + 1)
        adding = delayed_flag(m, arriving, 2)
        m.d.comb += self.done.eq(adding & ~delayed_flag(m, arriving, 1))
        for part, mean in zip(Pair.of(self.sample), Pair.of(self.mean), strict=True):
            running = Signal(signed(c.input_bits + c.length_bits), reset_less=True)
            total = Signal(c.bits + c.window_shift, reset_less=True)
            m.d.sync += running.eq(Mux(arriving, running + part, 0))
            term = pipe.register(invert_if(running, first_half), name="term")
            with m.If(adding):
                m.d.sync += total.eq(total + term)
            with m.If(self.start):
                # Half an LSB for rounding, and the 1 that each inversion lacks of a negation.
                m.d.sync += total.eq((1 << c.window_shift >> 1) + c.length // 2)
            m.d.comb += mean.eq(total[c.window_shift :])
        return m


class DcTracker(Elaboratable):
    """The slow DC: mean += (block's sum - mean) / weight, with a power of two for the weight.

    `mean` changes as a block's last sample leaves the detector. A block's sums hold until the next,
    so the arithmetic needs no valid flags: it runs until it has settled.
    """

    def __init__(self, c: DcConfig, detector_stages: int) -> None:
        self.config, self._detector_stages = c, detector_stages
        # Input
        self.samples = new_stream(pair_layout(c.input_bits), always_ready=True)
        # Output
        self.mean = new_view(pair_layout(c.bits))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        c, pipe = self.config, FreeRunning(m)
        count = Signal(c.length_bits)
        m.d.sync += count.eq(count + self.samples.valid)
        complete = delayed_flag(m, self.samples.valid & count.all(), 1)
        update = delayed_flag(m, complete, self._detector_stages - 3)
        parts, bits = Pair.of(self.samples.payload), c.bits + c.slow_shift
        sums = parts.map(lambda part: self._block_sum(m, part, self.samples.valid, complete))
        means = [Signal(signed(bits), name="mean") for _ in sums]
        errors = [
            pipe.register(total.shift_left(c.guard_bits) - mean, name="error")
            for total, mean in zip(sums, means, strict=True)
        ]
        deviation = (significant(errors[0]) | significant(errors[1]))[c.guard_bits + JUMP_BITS :]
        variation = self._variation(m, pipe, complete)
        shift = self._weight_shift(m, pipe, variation, pipe.register(deviation), update)
        commit = delayed_flag(m, update, 1)
        for mean, error, dc in zip(means, errors, Pair.of(self.mean), strict=True):
            change = pipe.register(error >> shift, name="change")
            with m.If(update):
                m.d.sync += mean.eq(mean + change)
            with m.If(commit):
                m.d.sync += dc.eq(round_shift(mean, c.slow_shift))
        return m

    def _block_sum(self, m: Module, term: Value, valid: Value, complete: Value) -> Value:
        total = Signal(Shape(len(term) + self.config.length_bits, term.shape().signed))
        m.d.sync += total.eq(Mux(complete, 0, total) + Mux(valid, term, 0))
        with m.If(complete):
            return FreeRunning(m).register(total, name="block")

    def _variation(self, m: Module, pipe: FreeRunning, complete: Value) -> Value:
        """Each block's sum of |x[n] - x[n - 1]| over I and Q."""
        previous, valid = Signal.like(self.samples.payload), self.samples.valid
        with m.If(valid):
            m.d.sync += previous.eq(self.samples.payload)
        pairs = zip(Pair.of(self.samples.payload), Pair.of(previous), strict=True)
        i, q = (significant(pipe.register(new - old)) for new, old in pairs)
        flags = (delayed_flag(m, flag, 2) for flag in (valid, complete))
        return self._block_sum(m, pipe.register(i + q), *flags)

    def _weight_shift(
        self, m: Module, pipe: FreeRunning, variation: Value, deviation: Value, update: Value
    ) -> Value:
        """floor(log2) of the mean's weight, where the latest block has a weight of 1."""
        exponent, deviation_exponent = _bit_length(pipe, variation), _bit_length(pipe, deviation)
        memory_bits = self.config.memory_bits
        previous, weight = Signal.like(exponent), Signal(memory_bits + 1)
        rise, max_rise = pipe.register(exponent - previous), memory_bits // 2
        # The old weight is scaled by 4**rise. Beyond ±max_rise it becomes the largest, or 0.
        rescale = pipe.register(
            Mux(rise > max_rise, 2 * max_rise, (rise + max_rise).as_unsigned()),
            memory_bits.bit_length(),
        )
        keeps_past = pipe.register((rise >= -max_rise) & (deviation_exponent <= exponent))
        past = pipe.register((weight << Cat(0, rescale))[memory_bits : 3 * memory_bits + 1])
        capped = Mux(past[memory_bits:].any(), 1 << memory_bits, past[:memory_bits] + 1)
        new_weight = pipe.register(Mux(keeps_past, capped, 1), len(weight), "weight")
        with m.If(update):
            m.d.sync += [weight.eq(new_weight), previous.eq(exponent)]
        return _bit_length(pipe, new_weight[1:])


def _bit_length(pipe: FreeRunning, value: Value) -> Value:
    zeros = pipe.register(leading_zeros(value))
    return pipe.register(len(value) - zeros, len(value).bit_length())

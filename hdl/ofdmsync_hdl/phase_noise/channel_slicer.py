"""A stored channel, and hard decisions on the carriers that came through it."""

from amaranth import Array, Cat, Const, Elaboratable, Module, Mux, Signal, Value, signed

from ofdmsync_golden.config.phase_noise.phase_track import DATA, SLICER_GUARD_BITS, PhaseTrackConfig
from ofdmsync_hdl.arithmetic import invert_if
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.flow import Burst, Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.timed import Timed, combine, pair, select


class ChannelSlicer(Elaboratable):
    """Stores the channel in the flow `load`, on both lanes. `shift` and `noise` then hold."""

    def __init__(self, config: PhaseTrackConfig, load: Burst, lanes: list[Lane]) -> None:
        self._config, size, word = config, config.link.fft_size, signed(config.word_bits)
        self._lane = lanes[0]
        self.bins = Table(config.bins, range(size))
        self._pattern = Table(config.pattern, range(len(config.known_values)))
        self._known = Table(config.known_values, word)
        self._gains = FrameBuffer(size, word, is_complex=True)
        self.shift, self.noise = (load[name].when(load.first).keep() for name in ("shift", "noise"))
        self._symbol = Signal(len(load["symbol"]))
        first = select(load["symbol"] < config.link.pilot_period, load["symbol"], 0)
        first.when(load.first).keep(self._symbol)

        gain, index = load.pair(), self.bins.read(load.index)
        self._gains.write(index, gain)
        faded = lanes[1].multiply(gain, config.threshold).narrow(config.value_point, word.width)
        threshold = self._matched_filter(faded, gain).i[:-1]
        self._thresholds = FrameBuffer(size, len(threshold))
        self._thresholds.write(index, threshold)

    def next_symbol(self, flow: Flow) -> None:
        at_end = self._symbol == self._config.link.pilot_period - 1
        flow.steady(Mux(at_end, 0, self._symbol + 1)).keep(self._symbol)

    def decide(
        self, index: Timed, received: Timed, with_data: Value | int = 1
    ) -> tuple[Timed, ...]:
        """A bin's gain, received·conj(gain), and the value decided on. It takes the first lane."""
        gain = self._gains.read(index, along=received)
        matched = self._matched_filter(received, gain)
        threshold = self._thresholds.read(index, along=matched)
        i, q = (self._slice(part, threshold) for part in (matched.i, matched.q))
        data = pair(i, 0 if self._config.data_modulation == "bpsk" else q)
        code = self._pattern.read(self._symbol, index)
        value = select((code == DATA) & with_data, data, self._known.read(code, along=data))
        return gain, matched, value.register()

    def known_error(self, index: Timed, bins: FrameBuffer) -> Timed:
        """bin - gain·value on pilots and null carriers, else zero. It takes the first lane."""
        c, code = self._config, self._pattern.read(self._symbol, index)
        value = self._known.read(code)
        sent = self._lane.multiply(value, self._gains.read(index, along=value))
        sent = sent.narrow(c.value_point, c.word_bits)
        error = (bins.read(index, along=sent) - sent).register().saturate(c.word_bits)
        return select(code != DATA, error, 0).register()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules += [self.bins, self._pattern, self._known, self._gains, self._thresholds]
        return m

    def _matched_filter(self, value: Timed, gain: Timed) -> Timed:
        product = self._lane.multiply(value, gain, conjugate=True)
        return product >> (self._config.point - SLICER_GUARD_BITS)

    def _slice(self, remainder: Timed, threshold: Timed) -> Timed:
        """The nearest level on one axis, by successive approximation: no division by the gain."""

        def toward_zero(value: Value, step: Value) -> Value:
            return value + invert_if(Cat(step, 0).as_signed(), ~value[-1])

        c, digits = self._config, [~remainder[-1]]
        for _ in range(c.digits - 1):
            remainder = combine(toward_zero, remainder, threshold).register() << 1
            digits.insert(0, ~remainder[-1])
        levels = [Const(int(level), signed(c.word_bits)) for level in c.levels]
        return combine(lambda *bits: Value.cast(Array(levels)[Cat(bits)]), *digits).register()

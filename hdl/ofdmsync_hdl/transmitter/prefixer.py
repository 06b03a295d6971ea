"""Stores two transformed symbols, and plays each with its prefix, gain and window."""

from amaranth import Cat, Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.transmitter.modulator import RESULT, ModulatorConfig
from ofdmsync_hdl.arithmetic import look_up, overflows, round_shift, saturate
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.ram import BLOCK_RAM, Ram, Rom
from ofdmsync_hdl.parts.stages import Pair, part_by_part
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import Fifo, Skid, Slot, behind, forward, moves, new_stream

_ROUNDED, _STAGES = 5, 7
"""The stage that holds a weighted sample, and the final one."""


class Prefixer(Elaboratable):
    """Plays `symbols` as `blocks` describe them, and gives a `result` after each burst.

    A burst begins once two symbols are there, and a queue bridges the clocks between blocks. So
    `samples` never pause in a burst, if they are taken no faster than the symbols come.
    """

    def __init__(self, config: ModulatorConfig) -> None:
        self._config = config
        block = {"form": range(max(len(config.shapes), 2)), "last": 1}
        # Inputs
        self.symbols = new_stream(layout(config.fft.port("bins")))
        self.checks = new_stream(layout(config.fft.port("result")))
        self.blocks = new_stream(data.StructLayout(block))
        # Outputs
        self.samples = new_stream(layout(config.port))
        self.result = new_stream(layout(RESULT))

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self._config
        checked, freed, spoilt = (Signal(2) for _ in range(3))
        stores = self._store(m, checked, freed, spoilt)
        reads = self._schedule(m, checked, freed)
        read = reads.payload
        played = new_stream(data.StructLayout({"sample": layout(c.port), "sent": 1, "spoilt": 1}))
        pipe = Pipeline(m, reads, played, _STAGES)
        stored = [
            pipe.register(each.read(Cat(read.place, freed[0]), pipe.enable)) for each in stores
        ]
        weight = self._weight(m, pipe, read)
        totals = [self._weigh(m, pipe, read, Pair.unpack(each), weight) for each in stored]
        parts = [part for total in totals for part in total]
        bits, word = c.options.output_bits, played.payload
        clipped = Cat(overflows(part, bits) for part in parts).any()
        was_spoilt = pipe.delay(spoilt.bit_select(freed[0], 1), _STAGES - 1)
        sample = Cat(word.sample[field.name] for field in c.port.fields)
        m.d.comb += [
            sample.eq(pipe.register(Cat(saturate(part, bits) for part in parts))),
            word.sample.last.eq(pipe.delay(read.last, _STAGES)),
            word.sent.eq(pipe.delay(read.sent, _STAGES)),
            word.spoilt.eq(
                pipe.register(was_spoilt | clipped & pipe.delay(read.sent, _STAGES - 1))
            ),
        ]
        self._deliver(m, behind(m, Skid, played))
        return m

    def _store(self, m: Module, checked: Signal, freed: Signal, spoilt: Signal) -> list[Ram]:
        """A memory for each antenna. Their symbols come in turn, and count once all are there."""
        c, symbol, written = self._config, self.symbols.payload, Signal(2)
        writing, checking = (Signal(range(c.antennas)) for _ in range(2))
        stores = [Ram(m, 2 * len(symbol.i), 2 * c.size, BLOCK_RAM) for _ in range(c.antennas)]
        for antenna, store in enumerate(stores):
            is_its = moves(self.symbols) & (writing == antenna)
            store.write(Cat(symbol.index, written[0]), Cat(symbol.i, symbol.q), is_its)
        m.d.comb += [self.symbols.ready.eq(written ^ freed != 2), self.checks.ready.eq(1)]
        with m.If(moves(self.symbols) & symbol.last):
            m.d.sync += Cat(writing, written).eq(Cat(writing, written) + 1)
        with m.If(self.checks.valid):
            flag = spoilt.bit_select(checked[0], 1)
            overflowed = self.checks.payload.status == Status.OVERFLOW
            m.d.sync += flag.eq(overflowed | flag & checking.any())
            m.d.sync += Cat(checking, checked).eq(Cat(checking, checked) + 1)
        return stores

    def _schedule(self, m: Module, checked: Signal, freed: Signal) -> stream.Interface:
        """A read for each sample of a block, and for those by which it runs on into the next.

        `phase` picks the weight. Those that run on are kept, and `sent` only at a burst's end.
        """
        c, window, block = self._config, self._config.options.window, self.blocks.payload
        fields = {"place": range(c.size), "phase": range(max(len(c.weights), 2))}
        reads = new_stream(data.StructLayout(fields | {"follows": 1, "sent": 1, "last": 1}))
        read, spans = reads.payload, [sum(shape) for shape in c.shapes]
        left, ends_burst = Signal(range(-2 - window, max(spans)), reset_less=True), Signal()
        is_final = read.phase == 2 * window if window else left[-1]
        is_there = Mux(read.follows | block.last, checked != freed, checked ^ freed == 2)
        m.d.comb += [
            self.blocks.ready.eq(~reads.valid & is_there),
            read.sent.eq(ends_burst | (read.phase <= window)),
            read.last.eq(ends_burst & is_final),
        ]
        with m.If(~reads.valid):
            m.d.sync += [
                reads.valid.eq(moves(self.blocks)),
                read.place.eq(look_up([-shape.prefix % c.size for shape in c.shapes], block.form)),
                read.phase.eq(0),
                left.eq(look_up([span - 2 for span in spans], block.form, len(left))),
                ends_burst.eq(block.last),
            ]
        with m.Elif(reads.ready):
            m.d.sync += [read.place.eq(read.place + 1), left.eq(left - 1)]
            with m.If((read.phase != window) | left[-1]):
                m.d.sync += read.phase.eq(read.phase + 1)
            with m.If(is_final):
                m.d.sync += [reads.valid.eq(0), freed.eq(freed + 1), read.follows.eq(~ends_burst)]
        return reads

    def _weight(self, m: Module, pipe: Pipeline, read: data.View) -> Value:
        codes = [sign * weight for weight in self._config.weights.tolist() for sign in (1, -1)]
        weights = Rom(m, codes, signed(max(codes).bit_length() + 1))
        return pipe.register(weights.read(Cat(read.place[0], read.phase), pipe.enable))

    def _weigh(
        self, m: Module, pipe: Pipeline, read: data.View, stored: Pair, weight: Value
    ) -> Pair:
        """The weighted sample, with what the block before has left for it, at `_STAGES - 1`."""
        c, window = self._config, self._config.options.window
        products = stored.map(lambda part: multiply(pipe, part, weight))
        rounded = products.map(round_shift, c.drop).map(pipe.register)
        if not window:
            return rounded.map(pipe.register)
        tails = Ram(m, 2 * len(rounded.i), window)
        is_tail, is_start = read.phase > window, read.follows & (read.phase < window)
        address = pipe.delay(Mux(is_tail, read.phase - (window + 1), read.phase), _ROUNDED)
        keeps = pipe.delay(is_tail, _ROUNDED) & pipe.valid[_ROUNDED] & pipe.enable
        tails.write(address, Cat(rounded), keeps)
        left_over = Pair.unpack(Mux(pipe.delay(is_start, _ROUNDED), tails.read_async(address), 0))
        total: Pair = part_by_part(Value.__add__, rounded, left_over)
        return total.map(pipe.register)

    def _deliver(self, m: Module, played: stream.Interface) -> None:
        c, word = self._config, played.payload
        m.submodules.bridge = bridge = Fifo(layout(c.port), c.options.window // 2 + 8)
        report = new_stream(layout(RESULT))
        forward(m, behind(m, Slot, report), self.result)
        forward(m, bridge.o, self.samples)
        m.d.comb += [
            bridge.i.payload.eq(word.sample),
            bridge.i.valid.eq(played.valid & word.sent & ~report.valid),
            played.ready.eq(bridge.i.ready & ~report.valid),
            report.payload.last.eq(1),
        ]
        with m.If(moves(bridge.i)):
            m.d.sync += report.payload.length.eq(report.payload.length + 1)
            m.d.sync += report.valid.eq(word.sample.last)
            with m.If(word.spoilt):
                m.d.sync += report.payload.status.eq(Status.OVERFLOW)
        with m.If(moves(report)):
            m.d.sync += [report.valid.eq(0), report.payload.length.eq(0)]
            m.d.sync += report.payload.status.eq(Status.OK)

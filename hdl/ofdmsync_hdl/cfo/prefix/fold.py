"""Adds up the lag products one symbol apart, in three banks of bins.

Each period reads one bank and writes another, so a period that `last` cuts short spoils nothing.
The third bank is the finished block, which the estimator reads.
"""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.cfo.prefix import FOLD_STAGES, CfoPrefixConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.cfo.prefix.products import DC_STAGES, PRODUCT_STAGES, lag_terms, remove_dc
from ofdmsync_hdl.core import signature
from ofdmsync_hdl.kernels.delay_line import PipelineTap
from ofdmsync_hdl.parts.counter import Counter
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves

BANKS = 3
_FRAMING = FOLD_STAGES - 5
"""The stage that finds a sample's bin. Then: banks, address, read, add."""


def bin_address(index: Value) -> Value:
    """Of a bin in bank 0; the other banks follow it."""
    return index + index.shift_left(1)


class _Place(NamedTuple):
    """Where in its period a sample lies."""

    used: Value
    address: Value
    opens_bin: Value
    ends_period: Value


class _Block(NamedTuple):
    """What a sample does to its block."""

    old_address: Value
    new_address: Value
    first_period: Value
    closes: Value
    symbols: Value
    bank: Value


class Fold(wiring.Component):
    """A word on `blocks` lends its bank, through `address` and `bin`, until the next is taken."""

    samples: stream.Interface
    settings: stream.Interface
    blocks: stream.Interface
    address: Signal
    bin: data.View

    def __init__(self, config: CfoPrefixConfig) -> None:
        self.config, bits = config, config.sum_bits
        self._bin = data.StructLayout({"i": signed(bits), "q": signed(bits), "power": bits})
        super().__init__(
            {port.name: In(signature(port)) for port in config.inputs}
            | {
                "blocks": Out(signature(config.block_port)),
                "address": In(range(BANKS * config.grid.bins)),
                "bin": Out(self._bin),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, config = Module(), self.config
        source, settings = self._with_settings(m)
        every = stream.Signature(0).create(path=("every",))
        pipeline = Pipeline(m, source, every, FOLD_STAGES)
        taps = [PipelineTap(m, pipeline, 0, source.payload.last)]
        aligned = [settings.pop("known_timing")]
        for _ in range(FOLD_STAGES):
            taps.append(taps[-1].later())
            aligned.append(pipeline.register(aligned[-1], name="aligned"))

        samples = Pair.of(source.payload).map(pipeline.register)
        terms = lag_terms(config, taps[DC_STAGES], remove_dc(config, taps[1], samples, aligned[1]))
        assert 1 + DC_STAGES + PRODUCT_STAGES == FOLD_STAGES - 1
        place = _Place(*map(pipeline.register, self._frame(taps[_FRAMING], aligned[_FRAMING])))
        block = _Block(*map(pipeline.register, self._follow_block(taps[_FRAMING + 1], place)))
        used = pipeline.delay(place.used, 4)
        self._add(taps[-2], terms, pipeline.delay(place.opens_bin, 3), block, used)

        closes, word = pipeline.delay(block.closes, 3), self.blocks.payload
        m.d.comb += [
            self.blocks.valid.eq(every.valid & closes),
            every.ready.eq(self.blocks.ready | ~closes),
            word.bank.eq(pipeline.delay(block.bank, 3)),
            word.symbols.eq(pipeline.delay(block.symbols, 3)),
            word.known_timing.eq(aligned[-1]),
            word.last.eq(taps[-1].last),
            *(word[name].eq(pipeline.delay(code, FOLD_STAGES)) for name, code in settings.items()),
        ]
        self._describe(taps[-1], used, closes)
        return m

    def _with_settings(self, m: Module) -> tuple[stream.Interface, dict[str, Value]]:
        """The samples, and the settings of the one on offer.

        The next group is fetched ahead, so that a raw stream need not pause at `update`.
        """
        config, word = self.config, self.samples.payload
        source = stream.Signature(word.shape()).create(path=("source",))
        held = Signal(self.settings.payload.shape(), init=config.default_settings)
        fetched, is_whole = Signal.like(held, reset_less=True), Signal()
        may_pass = is_whole | ~word.update
        m.d.comb += [
            source.payload.eq(word),
            source.valid.eq(self.samples.valid & may_pass),
            self.samples.ready.eq(source.ready & (may_pass | ~self.samples.valid)),
            self.settings.ready.eq(~is_whole),
        ]
        with m.If(moves(self.settings)):
            m.d.sync += [fetched.eq(self.settings.payload), is_whole.eq(self.settings.payload.last)]
        with m.If(moves(source) & word.update):
            m.d.sync += [held.eq(fetched), is_whole.eq(0)]
        codes = {
            name: Mux(word.update, fetched[name], held[name]) for name in config.default_settings
        }
        begun, was_aligned = Signal(), Signal()
        aligned = Mux(begun, was_aligned, codes["known_timing"])
        with m.If(moves(source)):
            m.d.sync += [begun.eq(~word.last), was_aligned.eq(aligned)]
        return source, codes | {"known_timing": aligned}

    def _frame(self, tap: PipelineTap, aligned: Value) -> _Place:
        """Unless the timing is known, the periods begin with the first sample that has a pair."""
        m, grid, lag = tap.m, self.config.grid, self.config.link.fft_size
        unused = grid.unused
        lead, paired = Signal(range(lag)), Signal()
        skip = Signal(range(max(*unused, 1) + 1), init=unused[0])
        counter = Counter((len(unused), grid.bins, grid.step))
        running = aligned | paired
        used = running & (skip == 0)
        counter.advances.append(tap.moves & used)
        counter.clears.append(tap.moves & tap.last)
        counter.connect(m)
        symbol, index, _ = counter.indices
        following = look_up([*unused[1:], unused[0]], symbol, len(skip))
        with m.If(tap.moves & tap.last):
            m.d.sync += [lead.eq(0), paired.eq(0), skip.eq(skip.init)]
        with m.Elif(tap.moves):
            m.d.sync += [lead.eq(lead + 1), paired.eq(paired | (lead == lag - 1))]
            with m.If(running):
                m.d.sync += skip.eq(Mux(used, Mux(counter.ends(2), following, 0), skip - 1))
        address = bin_address(index)[: len(self.address)]
        return _Place(used, address, counter.starts(1), used & counter.ends(2))

    def _follow_block(self, tap: PipelineTap, place: _Place) -> _Block:
        m, symbols = tap.m, self.config.symbols
        old, new, lent = (Signal(range(BANKS), init=bank) for bank in range(BANKS))
        count = Signal(range(symbols + 1))
        whole, free = Mux(place.ends_period, new, old), Mux(place.ends_period, old, new)
        done = (count + place.ends_period)[: len(count)]
        closes = tap.last | (place.ends_period & (count == symbols - 1))
        with m.If(tap.moves):
            m.d.sync += [old.eq(whole), new.eq(free), count.eq(done)]
            with m.If(closes):
                m.d.sync += [old.eq(lent), lent.eq(whole), count.eq(0)]
        return _Block(place.address + old, place.address + new, count == 0, closes, done, whole)

    def _add(
        self,
        tap: PipelineTap,
        terms: tuple[Value, ...],
        opens_bin: Value,
        block: _Block,
        used: Value,
    ) -> None:
        """`block` is two stages before `tap`, and `used` one after it."""
        m, pipeline = tap.m, tap.pipeline
        # No word that counts is read while it is written, so synthesis need not guard against it.
        depth, attrs = BANKS * self.config.grid.bins, {"no_rw_check": 1}
        m.submodules.bins = bins = memory.Memory(shape=self._bin, depth=depth, init=[], attrs=attrs)
        write, read, lend = bins.write_port(), bins.read_port(), bins.read_port()
        so_far, sums = (Signal(self._bin, reset_less=True) for _ in range(2))
        is_first = pipeline.register(block.first_period)
        with m.If(pipeline.enable):
            m.d.sync += so_far.eq(Mux(is_first, 0, Value.cast(read.data)))
        alone = self.config.grid.step == 1
        with m.If(tap.moves):
            for (name, _), term in zip(self._bin, terms, strict=True):
                before = so_far[name] if alone else Mux(opens_bin, so_far[name], sums[name])
                m.d.sync += sums[name].eq(before + term)
        m.d.comb += [
            read.addr.eq(block.old_address),
            read.en.eq(pipeline.enable),
            write.addr.eq(pipeline.delay(block.new_address, 3)),
            write.data.eq(sums),
            write.en.eq(pipeline.valid[-1] & used),
            lend.addr.eq(self.address),
            self.bin.eq(lend.data),
        ]

    def _describe(self, tap: PipelineTap, used: Value, closes: Value) -> None:
        """Where the block began, and whether it holds enough for an estimate."""
        m, config, word = tap.m, self.config, self.blocks.payload
        earlier = Signal(len(word.sample), init=-config.link.fft_size % (1 << len(word.sample)))
        begin = Signal.like(earlier, reset_less=True)
        is_open, answered = Signal(), Signal()
        with m.If(~is_open):
            m.d.sync += begin.eq(earlier)
        with m.If(tap.moves):
            m.d.sync += [
                earlier.eq(Mux(tap.last, earlier.init, earlier + 1)),
                is_open.eq((is_open | used) & ~closes),
                answered.eq((answered | closes) & ~tap.last),
            ]
        enough = word.symbols >= Mux(word.known_timing, 1, config.least_symbols)
        status = Mux(enough, Status.OK, Mux(answered, Status.END, Status.SHORT))
        m.d.comb += [word.sample.eq(begin), word.status.eq(status)]

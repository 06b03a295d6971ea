"""Adds up the lag products one symbol apart, in three banks of bins.

Each period reads one bank and writes another, so a period that `last` cuts short spoils nothing.
The third bank is the finished block, which the estimator reads.
"""

from typing import NamedTuple

from amaranth import Elaboratable, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.cfo.prefix import FOLD_STAGES, CfoPrefixConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.cfo.prefix import products
from ofdmsync_hdl.cfo.prefix.products import LagTerms
from ofdmsync_hdl.core import layout
from ofdmsync_hdl.kernels.dc_blocker import DC_STAGES, remove_dc
from ofdmsync_hdl.kernels.delay_line import PipelineTap
from ofdmsync_hdl.parts.counter import Counter
from ofdmsync_hdl.parts.ram import NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.stages import Pair
from ofdmsync_hdl.pipeline import Pipeline
from ofdmsync_hdl.streams import moves, new_stream, new_view

BANKS = 3
_BINNING = FOLD_STAGES - 5
"""The stage that finds a sample's bin. Then: banks, address, read, add."""
_SPREAD_FFT_SIZE = 2048
"""From this size on the block RAMs lie far apart, so bins are read a stage earlier."""


def bin_address(index: Value) -> Value:
    """The address of a bin in bank 0, 3 × `index`. The other banks follow it."""
    return index + index.shift_left(1)


class _BinPosition(NamedTuple):
    """Where in its period a sample lies."""

    used: Value
    address: Value
    opens_bin: Value
    ends_period: Value


class _BlockUpdate(NamedTuple):
    """Where a sample's bin is read and written, and the state of its block after it."""

    old_address: Value
    new_address: Value
    first_period: Value
    closes: Value
    symbols: Value
    bank: Value


class PrefixFold(Elaboratable):
    """A word on `blocks` names a bank, which `address` and `bin` read until the next is taken."""

    def __init__(self, config: CfoPrefixConfig) -> None:
        self.config, bits = config, config.sum_bits
        self._early = int(config.link.fft_size >= _SPREAD_FFT_SIZE)
        self._bin = data.StructLayout({"i": signed(bits), "q": signed(bits), "power": bits})
        # Inputs
        self.samples = new_stream(layout(config.port("samples")))
        self.settings = new_stream(layout(config.port("settings")))
        self.address = Signal(range(BANKS * config.grid.bins))
        # Outputs
        self.blocks = new_stream(layout(config.block_port))
        self.bin = new_view(self._bin)

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        source, settings = self._with_settings(m)
        folded = new_stream(0)
        pipeline = Pipeline(m, source, folded, FOLD_STAGES)
        taps = [PipelineTap(m, pipeline, 0, source.payload.last)]
        aligned = [settings.pop("known_timing")]
        for _ in range(FOLD_STAGES):
            taps.append(taps[-1].later())
            aligned.append(pipeline.register(aligned[-1], name="aligned"))

        samples = Pair.of(source.payload).map(pipeline.register)
        centred = remove_dc(taps[1], samples, config.dc_block_bits, bypass=aligned[1])
        terms = products.lag_terms(config, taps[: DC_STAGES + 1], centred)
        assert 1 + DC_STAGES + products.PRODUCT_STAGES == FOLD_STAGES - 1
        binning, to_end = _BINNING - self._early, 3 + self._early
        found = self._find_bin(taps[binning], aligned[binning])
        position = _BinPosition(*map(pipeline.register, found))
        update = self._follow_block(taps[binning + 1], position)
        block = _BlockUpdate(*map(pipeline.register, update))
        used = pipeline.delay(position.used, to_end + 1)
        self._add(taps[-2], terms, pipeline.delay(position.opens_bin, to_end), block, used)

        closes, word = pipeline.delay(block.closes, to_end), self.blocks.payload
        m.d.comb += [
            self.blocks.valid.eq(folded.valid & closes),
            folded.ready.eq(self.blocks.ready | ~closes),
            word.bank.eq(pipeline.delay(block.bank, to_end)),
            word.symbols.eq(pipeline.delay(block.symbols, to_end)),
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
        source = new_stream(word.shape())
        fields = layout(config.port("settings"))
        held = new_view(fields, init=config.default_settings)
        fetched, is_whole = new_view(fields, reset_less=True), Signal()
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
        in_recording, was_aligned = Signal(), Signal()
        aligned = Mux(in_recording, was_aligned, codes["known_timing"])
        with m.If(moves(source)):
            m.d.sync += [in_recording.eq(~word.last), was_aligned.eq(aligned)]
        return source, codes | {"known_timing": aligned}

    def _find_bin(self, tap: PipelineTap, aligned: Value) -> _BinPosition:
        """Unless the timing is known, the periods begin with the first sample that has a pair."""
        m, grid, lag = tap.m, self.config.grid, self.config.link.fft_size
        unused = grid.unused
        lead, paired = Signal(range(lag)), Signal()
        skip = Signal(range(max(*unused, 1) + 1), init=unused[0])
        counter = Counter((len(unused), grid.bins, grid.bin_samples))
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
        return _BinPosition(used, address, counter.starts(1), used & counter.ends(2))

    def _follow_block(self, tap: PipelineTap, position: _BinPosition) -> _BlockUpdate:
        m, symbols = tap.m, self.config.symbols
        old, new, finished = (Signal(range(BANKS), init=bank) for bank in range(BANKS))
        count = Signal(range(symbols + 1))
        whole, free = Mux(position.ends_period, new, old), Mux(position.ends_period, old, new)
        done = (count + position.ends_period)[: len(count)]
        closes = tap.last | (position.ends_period & (count == symbols - 1))
        with m.If(tap.moves):
            m.d.sync += [old.eq(whole), new.eq(free), count.eq(done)]
            with m.If(closes):
                m.d.sync += [old.eq(finished), finished.eq(whole), count.eq(0)]
        read, write = position.address + old, position.address + new
        return _BlockUpdate(read, write, count == 0, closes, done, whole)

    def _add(
        self, tap: PipelineTap, terms: LagTerms, opens_bin: Value, block: _BlockUpdate, used: Value
    ) -> None:
        """`block` is two stages before `tap`, or three if early, and `used` one after it."""
        m, pipeline = tap.m, tap.pipeline
        bins = Ram(m, self._bin, BANKS * self.config.grid.bins, NO_RW_CHECK)
        stored = pipeline.delay(bins.read(block.old_address, pipeline.enable), self._early)
        so_far, sums = (new_view(self._bin, reset_less=True) for _ in range(2))
        is_first = pipeline.delay(block.first_period, 1 + self._early)
        with m.If(pipeline.enable):
            # The reader halves the power, and this 1 rounds it.
            m.d.sync += so_far.eq(Mux(is_first, self._bin.const({"power": 1}), stored))
        is_single = self.config.grid.bin_samples == 1
        with m.If(tap.moves):
            for (name, _), term in zip(self._bin, terms, strict=True):
                before = so_far[name] if is_single else Mux(opens_bin, so_far[name], sums[name])
                m.d.sync += sums[name].eq(before + term)
        new_address = pipeline.delay(block.new_address, 3 + self._early)
        bins.write(new_address, sums, pipeline.valid[-1] & used)
        m.d.comb += self.bin.eq(bins.read(self.address))

    def _describe(self, tap: PipelineTap, used: Value, closes: Value) -> None:
        """Where the block began, and whether it holds enough for an estimate."""
        m, config, word = tap.m, self.config, self.blocks.payload
        earlier = Signal(len(word.sample), init=-config.link.fft_size % (1 << len(word.sample)))
        begin = Signal.like(earlier, reset_less=True)
        is_open, has_reported = Signal(), Signal()
        with m.If(~is_open):
            m.d.sync += begin.eq(earlier)
        with m.If(tap.moves):
            m.d.sync += [
                earlier.eq(Mux(tap.last, earlier.init, earlier + 1)),
                is_open.eq((is_open | used) & ~closes),
                has_reported.eq((has_reported | closes) & ~tap.last),
            ]
        enough = word.symbols >= Mux(word.known_timing, 1, config.least_symbols)
        status = Mux(enough, Status.OK, Mux(has_reported, Status.END, Status.SHORT))
        m.d.comb += [word.sample.eq(begin), word.status.eq(status), word.is_first.eq(~has_reported)]

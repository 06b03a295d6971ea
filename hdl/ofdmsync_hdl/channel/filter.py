"""The channel estimators' filters: matrix-vector products over a memory that holds one frame."""

from functools import partial
from typing import Any, TypeVar

import numpy as np
from amaranth import Cat, Elaboratable, Module, Signal, Value, signed
from amaranth.lib import stream
from amaranth.utils import ceil_log2
from numpy.typing import ArrayLike, NDArray

from ofdmsync_golden.config.channel.filter import SUM_STAGES, FilterConfig, FilterPass
from ofdmsync_golden.config.channel.transform import TransformConfig
from ofdmsync_hdl.arithmetic import overflows, round_shift, saturate
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.frame_fft import FrameFft
from ofdmsync_hdl.parts.buffers import FrameBuffer, PagedTable, Table, read_table
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.reductions import accumulator, add_all, ever
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.shared import Shared
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Timed, select

C = TypeVar("C", bound=FilterConfig)

# Past this many real numbers, the choice among a table's block RAMs may not fit in 10 ns.
_LARGEST_TABLE = 4096


def map_index(numbers: ArrayLike, index: Timed) -> Timed:
    """`numbers[index]`: from a table, unless they are all alike or count up."""
    numbers = np.asarray(numbers)
    if np.all(numbers == numbers[0]):
        return index.flow.steady(int(numbers[0]))
    if np.all(np.diff(numbers) == 1):
        return (index + int(numbers[0])).register()
    return read_table(numbers, index)


class FilterDatapath(Elaboratable):
    """A stage's memory and lanes, for the steps of its config.

    After `load`, `bank` is the frame's, and `clipped` tells whether a stored word saturated.
    """

    def __init__(self, config: FilterConfig) -> None:
        self._m, self._config, bits = Module(), config, config.word_bits
        self.memory = FrameBuffer(config.memory_words, signed(bits), is_complex=True)
        self.bank = Signal(config.port("pilots")["bank"].bits)
        self.clipped = Signal()
        self._flags: list[Value] = []
        self.lanes = [
            Lane(bits, config.coefficient_bits, is_complex=True) for _ in range(config.lanes)
        ]
        term = signed(bits + config.coefficient_bits + 1 + ceil_log2(config.lanes))
        self._sum = Shared(partial(_sum, config), Signal(), Pair.signals(term), stages=SUM_STAGES)

    def load(self, steps: Sequencer, source: stream.Interface) -> Flow:
        flow = steps.receive("load", source)
        self.memory.write(map_index(self._config.places, flow.index), flow.pair())
        flow["bank"].keep(self.bank)
        self._flags.append(ever(flow["clipped"]))
        return flow

    def sums(self, steps: Sequencer, filter_pass: FilterPass) -> tuple[Timed, Timed]:
        """Each row of a pass, and whether it saturated."""
        config, flow = self._config, steps.run(filter_pass.name)
        frame, row, group = flow.indices
        start = map_index(filter_pass.starts, row)
        pattern = row if filter_pass.patterns is None else map_index(filter_pass.patterns, row)
        codes, count = config.codes[filter_pass.name], config.lanes
        codes = np.pad(codes, [(0, 0), (0, 0), (0, 0), (0, -filter_pass.terms % count)])
        products = []
        for number, lane in enumerate(self.lanes):
            word = self.memory.read((start + ((group << ceil_log2(count)) | number)).register())
            weight = self._weight(codes[..., number::count], word, frame, pattern, group)
            products.append(lane.multiply(word, weight))
        total, clipped = self._sum(flow.starts(), add_all(products))
        return total.when(flow.ends()), clipped.when(flow.ends())

    def _weight(self, codes: NDArray[Any], word: Timed, frame: Timed, *place: Timed) -> Timed:
        """The coefficient `codes[bank, frame, pattern, group]` for `word`."""
        shape = signed(self._config.coefficient_bits)
        if (1 + np.iscomplexobj(codes)) << sum(map(ceil_log2, codes.shape)) > _LARGEST_TABLE:
            paged = PagedTable(codes.swapaxes(0, 1), shape)
            self._m.submodules += paged
            return paged.read(frame, self.bank, *place)
        table = Table(codes, shape)
        self._m.submodules += table
        return table.read(self.bank, frame, *place, along=word)

    def store(self, steps: Sequencer, filter_pass: FilterPass) -> None:
        total, clipped = self.sums(steps, filter_pass)
        self.memory.write((total.flow.indices[1] + filter_pass.target).register(), total)
        self._flags.append(ever(clipped))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory, m.submodules.tables, m.submodules.sum = self.memory, self._m, self._sum
        m.submodules += self.lanes
        m.d.sync += self.clipped.eq(Cat(self._flags).any())
        return m


def _sum(
    config: FilterConfig, m: Module, valid: Value, first: Value, term: Pair
) -> tuple[Pair, Value]:
    pipe, bits = FreeRunning(m), config.word_bits
    total = accumulator(m, valid, first, term, max(map(config.groups, config.passes)))
    rounded = total.map(round_shift, config.point).map(pipe.register)
    clipped = overflows(rounded.i, bits) | overflows(rounded.q, bits)
    return rounded.map(saturate, bits).map(pipe.register), pipe.register(clipped)


class FilterStage(Core[C]):
    """Frames on `pilots`, and for each of them one or more frames on `estimates`."""

    pilots: stream.Interface
    estimates: stream.Interface


class Filter(FilterStage[FilterConfig]):
    """The time filter, or a smoother by rank or by band: the config's passes say which."""

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.datapath = datapath = FilterDatapath(c)
        with Sequencer(m, c.schedule) as steps:
            datapath.load(steps, self.pilots)
            for filter_pass in c.passes[:-1]:
                datapath.store(steps, filter_pass)
            total, clipped = datapath.sums(steps, c.passes[-1])
            flags = {"clipped": clipped | datapath.clipped, "last": total.flow.ends(2)}
            total.flow.send(self.estimates, iq=total, bank=datapath.bank, **flags)
        return m


class TransformSmoother(FilterStage[TransformConfig]):
    """The smoother that weights taps between two FFTs."""

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.datapath = datapath = FilterDatapath(c)
        m.submodules.inverse = inverse = FrameFft(c.inverse_fft)
        m.submodules.forward = forward = FrameFft(c.forward_fft)
        memory = datapath.memory

        def tap_address(index: Timed, size: int, part: int) -> Timed:
            return ((index + -c.first_tap % size)[: ceil_log2(size)] | part * c.size).register()

        with Sequencer(m, c.schedule) as steps:
            loading = datapath.load(steps, self.pilots).step.active
            m.d.comb += [inverse.clear.eq(loading), forward.clear.eq(loading)]

            tooth = steps.run("inverse").index
            has_pilot = map_index(np.isin(range(c.comb_size), c.places).astype(int), tooth)
            delay, tap = inverse(select(has_pilot, memory.read(tooth), 0), inverse=True)
            memory.write(tap_address(delay, c.comb_size, 1), tap)
            for filter_pass in c.passes:
                datapath.store(steps, filter_pass)

            # The response waits in the memory, since an FFT tells of an overflow only at its end.
            address = tap_address(steps.run("forward").index, c.size, 2)
            is_kept = address[: ceil_log2(c.size)] < c.passes[-1].rows
            fft_bin, gain = forward(select(is_kept, memory.read(address), 0))
            memory.write(fft_bin | c.size, gain)

            flow = steps.run("send")
            clipped = datapath.clipped | inverse.overflowed | forward.overflowed
            response = memory.read(flow.index | c.size)
            flow.send(self.estimates, iq=response, bank=datapath.bank, clipped=clipped)
        return m


def make_stage(config: FilterConfig) -> FilterStage[Any]:
    return TransformSmoother(config) if isinstance(config, TransformConfig) else Filter(config)

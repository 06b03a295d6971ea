"""The blind prefix estimator: while `Fold` gathers a block, a schedule estimates the one before."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.cfo import prefix as plan
from ofdmsync_golden.config.cfo.prefix import BIN_BITS, LOG_POINT, CfoPrefixConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.cfo.prefix.bins import POWER, BinReader, Summer
from ofdmsync_hdl.cfo.prefix.fold import Fold
from ofdmsync_hdl.cfo.prefix.gathering import clamp, first_largest, largest, running_total, tally
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.normaliser import significant
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.streams import forward, moves


class CfoPrefix(Core[CfoPrefixConfig]):
    """One `result` for each block of symbols on `samples`: its timing and carrier offset."""

    samples: stream.Interface
    settings: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.fold = fold = Fold(self.config)
        forward(m, self.samples, fold.samples)
        forward(m, self.settings, fold.settings)
        with Sequencer(m, self.config.schedule) as steps:
            _Estimator(self.config, steps, fold).run(self.result)
        return m


class _Estimator:
    """The steps of the schedule, in order."""

    def __init__(self, config: CfoPrefixConfig, steps: Sequencer, fold: Fold) -> None:
        self.m, self.config, self.grid, self.steps = steps.m, config, config.grid, steps
        self.block = Signal.like(fold.blocks.payload, reset_less=True)
        with self.m.If(steps.receive("take", fold.blocks).ready):
            self.m.d.sync += self.block.eq(fold.blocks.payload)
        self.usable = self.block.status == Status.OK
        steps.only_if("estimate", self.usable)
        self.m.submodules.read = self.read = BinReader(fold, self.block.bank)
        self.m.submodules.sum = self.sum = Summer(config.total_bits)
        self.m.submodules.angle = self.angle = Angle(config.angle)

    def run(self, result: stream.Interface) -> None:
        shift = self.read.fit(self.steps.run("scale").index)
        position, strength = self._locate()
        second = self.steps.run("logs").indices[0]
        logs = self.sum(select(second, strength, self.block.symbols).register()).log
        log_symbols = logs.when(~second).keep()
        self._find_spurs(position, logs.keep(), log_symbols)
        power = self.read((self.steps.run("window").index + position).register(), POWER)
        level = (self.sum(power).log - log_symbols).keep()
        weights = self._measure_weights(position)
        log_total = self._weigh(position, weights, self._row(level, shift))
        self._report(result, position, log_total - level - (plan.WEIGHT_POINT << LOG_POINT))

    def _locate(self) -> tuple[Value, Value]:
        """The window's first bin and strength. At each position one bin joins and one leaves."""
        grid, steps = self.grid, self.steps
        part, index = steps.run("mean").indices
        self._keep_mean(self.sum(self.read(index, part)).value, part)
        flow = steps.run("search")
        newest, leaves, part = flow.indices
        index = (newest + select(leaves, grid.aligned_position, 0)).register()
        value = self.read(index, part, centred=True)
        term = select(leaves, -value, value).wrap(BIN_BITS + 1).register()
        counts = ~leaves | (newest >= grid.window)
        i, q = (
            running_total(term.when(counts & is_own), grid.window + 1) for is_own in (~part, part)
        )
        size = (i.map(significant).register() + q.map(significant).register()).register()
        best, strength = first_largest(
            size.when(flow.ends(2) & (newest >= grid.window - 1)), grid.bins
        )
        index = steps.run("place").steady(best)
        position = select(self.block.known_timing, grid.aligned_position, index).keep()
        return position, strength[self.config.strength_shift :][:BIN_BITS]

    def _keep_mean(self, total: Timed, part: Timed) -> None:
        mean = total.round(self.grid.background.bit_length() - 1).wrap(BIN_BITS)
        for n, register in enumerate(self.read.mean):
            mean.when((part == n) & total.flow.ends()).keep(register)

    def _find_spurs(self, position: Value, log_strength: Value, log_symbols: Value) -> None:
        """Leaves the background in the reader's `mean` if it stands out, and else zero."""
        part, index = self.steps.run("background").indices
        start = (index + self.grid.background_offset).register()
        total = self.sum(self.read((start + position).register(), part))
        self._keep_mean(total.value, part)
        spur = largest(total.log.when(part.flow.ends()))
        flow = self.steps.run("judge")
        share = ((flow.steady(spur) - log_strength).register() + (log_symbols >> 1)).register()
        is_chance = ((share <= self.config.spur_level) | self.block.known_timing).register()
        for register in self.read.mean:
            flow.steady(0).when(is_chance).keep(register)

    def _row(self, level: Value, shift: Value) -> Value:
        block, flow = self.block, self.steps.run("choose")
        floor = (flow.steady(block.log_noise) + shift.shift_left(LOG_POINT)).register()
        over_noise = (
            (floor - level).register().map(lambda x: self.config.power_level - x)
        ).register()
        by_noise = clamp(over_noise >> LOG_POINT, plan.ROW_BITS)
        row = select(block.known_noise, by_noise, plan.BLIND_ROW)
        return select(block.weights.any(), plan.ROWS + block.weights[1], row).keep()

    def _measure_weights(self, position: Value) -> FrameBuffer:
        """One sum is |product|² after a bin's `i` and `q`, and that less power² after the third."""
        flow, table = self.steps.run("rate"), self.config.measured_weights.tolist()
        index, part = flow.indices
        value = self.read((index + position).register(), part, centred=True)
        total = self.sum(value, select(flow.ends(), ~value, value))
        correlated = total.log.when(part[0]).keep()
        rest = select(total.value[-1], total.log, 0).when(flow.ends())
        odds = rest.map(lambda log: correlated - log).register() >> plan.ODDS_SHIFT
        entry = clamp((odds - plan.LOWEST_ODDS).register(), (len(table) - 1).bit_length())
        weight = entry.register().map(lambda code: look_up(table, code, plan.WEIGHT_BITS))
        self.m.submodules.weights = weights = FrameBuffer(self.grid.window, plan.WEIGHT_BITS)
        weights.write(tally(weight, self.grid.window), weight)
        return weights

    def _weigh(self, position: Value, measured: FrameBuffer, row: Value) -> Value:
        """Starts the angle of the weighted sum, and gives the logarithm of its larger part."""
        m, block, word = self.m, self.block, self.angle.samples.payload
        m.submodules.rows = rows = Table(
            self.config.stored_weights, plan.STORED_WEIGHT.bit_length()
        )
        is_stored = Signal()
        is_few = block.symbols < plan.MEASURING_SYMBOLS
        m.d.sync += is_stored.eq(block.weights.any() | block.known_noise | is_few)
        part, index = self.steps.run("weigh").indices
        value = self.read((index + position).register(), part, centred=True)
        weight = select(
            is_stored, rows.read(row, index, along=value), measured.read(index, along=value)
        )
        total = self.sum(value, weight)
        m.d.comb += [
            word.i.eq(total.value.when(~part).keep()),
            word.q.eq(total.value.value),
            # The kernel is idle, since its answer for the block before has been reported.
            self.angle.samples.valid.eq(self.steps.run("angle").valid(0)),
        ]
        return largest(total.log.when(part.flow.ends()))

    def _report(self, result: stream.Interface, position: Value, log_weight: Value) -> None:
        """The word comes straight from the steps' registers, so the step waits until it goes."""
        m, block, out, angles = self.m, self.block, result.payload, self.angle.angles
        taken = stream.Signature(0).create(path=("taken",))
        self.steps.receive("report", taken)
        offset, step = Signal(range(self.config.link.symbol_length)), self.grid.step
        # Shifts and adds leave the multipliers to the samples.
        m.d.sync += offset.eq(
            sum(position.shift_left(n) for n in range(step.bit_length()) if step >> n & 1)
        )
        m.d.sync += [out.sample.eq(block.sample + offset), out.log_weight.eq(log_weight)]
        with m.If(~self.usable):
            m.d.sync += out.sample.eq(0)
        with m.If(~self.usable | angles.payload.silent):
            m.d.sync += out.log_weight.eq(0)
        is_known = Signal()
        m.d.sync += is_known.eq(taken.ready & (angles.valid | ~self.usable) & ~moves(result))
        m.d.comb += [
            result.valid.eq(is_known),
            taken.valid.eq(moves(result)),
            angles.ready.eq(moves(result)),
            out.status.eq(Mux(self.usable & angles.payload.silent, Status.SILENT, block.status)),
            out.symbols.eq(Mux(self.usable, block.symbols, 0)),
            out.cfo.eq(Mux(self.usable, angles.payload.angle, 0)),
            out.last.eq(block.last),
        ]

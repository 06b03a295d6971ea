"""While `PrefixFold` folds a block, a schedule finds the timing and offset of the one before."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import stream

from ofdmsync_golden.config.cfo import prefix as formats
from ofdmsync_golden.config.cfo.prefix import BIN_BITS, LOG_POINT, WEIGHT_BITS, CfoPrefixConfig
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.cfo.prefix import accumulators
from ofdmsync_hdl.cfo.prefix.bins import POWER, BinReader, LogAccumulator
from ofdmsync_hdl.cfo.prefix.fold import PrefixFold
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.kernels.angle import Angle
from ofdmsync_hdl.parts.buffers import FrameBuffer, Table
from ofdmsync_hdl.parts.normaliser import significant
from ofdmsync_hdl.parts.reductions import accumulate
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.streams import forward, moves, new_stream


class CfoPrefix(Core[CfoPrefixConfig]):
    """Each block of symbols on `samples` gives one `result`.

    `sample` is where its first prefix begins; `cfo` is in spacings, positive as phase advances.
    """

    samples: stream.Interface
    settings: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.fold = fold = PrefixFold(self.config)
        forward(m, self.samples, fold.samples)
        forward(m, self.settings, fold.settings)
        with Sequencer(m, self.config.schedule) as steps:
            _BlockEstimator(self.config, steps, fold).run(self.result)
        return m


class _BlockEstimator:
    """One block's timing, spur test, weights and angle. A `log_` is log2, with `LOG_POINT`."""

    def __init__(self, config: CfoPrefixConfig, steps: Sequencer, fold: PrefixFold) -> None:
        self.m, self.config, self.grid, self.steps = steps.m, config, config.grid, steps
        self.block = Signal.like(fold.blocks.payload, reset_less=True)
        with self.m.If(steps.receive("take", fold.blocks).ready):
            self.m.d.sync += self.block.eq(fold.blocks.payload)
        self.usable = self.block.status == Status.OK
        self.is_few = self.block.symbols < formats.MEASURING_SYMBOLS
        steps.only_if("estimate", self.usable)
        self.m.submodules.read = self.read = BinReader(fold, self.block.bank)
        self.m.submodules.sum = self.sum = LogAccumulator(config.total_bits)
        self.m.submodules.angle = self.angle = Angle(config.angle)

    def run(self, result: stream.Interface) -> None:
        shift = self.read.normalise_to(self.steps.run("scale").index)
        position, strength = self._locate()
        second = self.steps.run("logs").indices[0]
        logs = self.sum(select(second, strength, self.block.symbols).register()).log
        log_symbols = logs.when(~second).keep()
        self._find_spurs(position, logs.keep(), log_symbols)
        found = self._detect(position, log_symbols) if self.config.tests_noise else Const(1)
        power = self.read((self.steps.run("power").index + position).register(), POWER)
        log_power = (self.sum(power).log - log_symbols).keep()
        weights = self._measure_weights(position)
        log_total = self._weighted_sum(position, weights, self._stored_row(log_power, shift))
        log_weight = log_total - log_power - (formats.WEIGHT_POINT << LOG_POINT)
        self._report(result, position, log_weight, found)

    def _locate(self) -> tuple[Value, Value]:
        """The window's first bin and strength. At each position one bin joins and one leaves."""
        grid, steps = self.grid, self.steps
        part, index = steps.run("mean").indices
        self._keep_mean(self.sum(self.read(index, part)).value, part)
        flow = steps.run("search")
        newest, leaving, part = flow.indices
        index = (newest + select(leaving, grid.aligned_position, 0)).register()
        value = self.read(index, part, centred=True)
        term = select(leaving, -value, value).wrap(BIN_BITS + 1).register()
        counts = ~leaving | (newest >= grid.prefix_bins)
        i, q = (
            accumulators.running_total(term.when(counts & is_own), grid.prefix_bins + 1)
            for is_own in (~part, part)
        )
        magnitude = (i.map(significant).register() + q.map(significant).register()).register()
        whole_windows = magnitude.when(flow.ends(2) & (newest >= grid.prefix_bins - 1))
        best, strength = accumulators.first_largest(whole_windows, grid.bins)
        index = steps.run("position").steady(best)
        position = select(self.block.known_timing, grid.aligned_position, index).keep()
        return position, strength[self.config.strength_shift :][:BIN_BITS]

    def _keep_mean(self, total: Timed, part: Timed) -> None:
        mean = total.round(self.grid.background_bins.bit_length() - 1).wrap(BIN_BITS)
        for n, register in enumerate(self.read.mean):
            mean.when((part == n) & total.flow.ends()).keep(register)

    def _find_spurs(self, position: Value, log_strength: Value, log_symbols: Value) -> None:
        """Leaves the background in the reader's `mean` if it stands out, and else zero."""
        part, index = self.steps.run("background").indices
        start = (index + self.grid.background_offset).register()
        total = self.sum(self.read((start + position).register(), part))
        self._keep_mean(total.value, part)
        spur = accumulators.largest(total.log.when(part.flow.ends()))
        flow = self.steps.run("test_spur")
        log_ratio = ((flow.steady(spur) - log_strength).register() + (log_symbols >> 1)).register()
        is_noise = ((log_ratio <= self.config.spur_level) | self.block.known_timing).register()
        for register in self.read.mean:
            flow.steady(0).when(is_noise).keep(register)

    def _detect(self, position: Value, log_symbols: Value) -> Value:
        """Whether the window correlates more than noise does, and is strong or stands out.

        Its steps run while the reader's `mean` is the background, spur or not.
        """
        config, grid = self.config, self.grid
        part, index = self.steps.run("window").indices
        log_window, odds = self._log_odds(self._run_sum(index + position, part), part)
        odds = odds.keep()

        part, cell, index = self.steps.run("cells").indices
        start = (cell << (grid.cell_bins - 1).bit_length() | index) + grid.background_offset
        value = self._run_sum(start.register() + position, part)
        log_cells = self.sum(value, value, first=~part & (cell == 0)).log.keep()

        flow, levels = self.steps.run("test_prefix"), config.odds_levels
        level = look_up(levels, log_symbols[formats.COUNT_SHIFT :], len(odds) + 1).as_signed()
        beats_noise = (flow.steady(level) < odds).register()
        stands_out = (flow.steady(log_window) - log_cells).register() > config.contrast_level
        is_clear = (stands_out | (flow.steady(odds) > formats.STRONG_LEVEL)).register()
        is_trusted = self.is_few & (
            self.block.is_first | (config.symbols < formats.MEASURING_SYMBOLS)
        )
        return select(
            self.block.known_timing, beats_noise | is_trusted, beats_noise & is_clear
        ).keep()

    def _run_sum(self, index: Timed, part: Timed) -> Timed:
        """The sum of the centred bins along the innermost index, narrowed to a factor."""
        total = accumulate(self.read(index.register(), part, centred=True))
        return (total >> self.config.window_shift).wrap(BIN_BITS + 1)

    def _log_odds(self, value: Timed, part: Timed) -> tuple[Value, Timed]:
        """log2 |product|², and that of ρ² / (1 - ρ²), from the three parts in turn.

        The sum is |product|² after two parts, and less power² after three.
        """
        total = self.sum(value, select(part[1], ~value, value), first=part == 0)
        correlated = total.log.when(part[0]).keep()
        uncorrelated = select(total.value[-1], total.log, 0).when(part[1])
        return correlated, uncorrelated.map(lambda log: correlated - log).register()

    def _stored_row(self, log_power: Value, shift: Value) -> Value:
        """The row of stored weights: by the SNR, the blind one, or a baseline's."""
        block, flow = self.block, self.steps.run("choose_row")
        log_noise = (flow.steady(block.log_noise) + shift.shift_left(LOG_POINT)).register()
        log_snr = (self.config.power_level - (log_noise - log_power).register()).register()
        by_noise = accumulators.clamp(log_snr >> LOG_POINT, formats.ROW_BITS)
        row = select(block.known_noise, by_noise, formats.BLIND_ROW)
        return select(block.weights.any(), formats.ROWS + block.weights[1], row).keep()

    def _measure_weights(self, position: Value) -> FrameBuffer:
        """ρ / (1 - ρ²) for each bin of the window."""
        flow, table = self.steps.run("correlations"), self.config.measured_weights.tolist()
        index, part = flow.indices
        value = self.read((index + position).register(), part, centred=True)
        odds = self._log_odds(value, part)[1] >> formats.ODDS_SHIFT
        entry_bits = (len(table) - 1).bit_length()
        entry = accumulators.clamp((odds - formats.LOWEST_ODDS).register(), entry_bits)
        weight = entry.register().map(lambda code: look_up(table, code, WEIGHT_BITS))
        self.m.submodules.weights = weights = FrameBuffer(self.grid.prefix_bins, WEIGHT_BITS)
        weights.write(accumulators.count_before(weight, self.grid.prefix_bins), weight)
        return weights

    def _weighted_sum(self, position: Value, measured: FrameBuffer, row: Value) -> Value:
        """Starts the angle of the weighted sum, and gives the logarithm of its larger part."""
        m, block, word = self.m, self.block, self.angle.samples.payload
        rows = Table(self.config.stored_weights, formats.STORED_WEIGHT.bit_length())
        m.submodules.rows = rows
        is_stored = Signal()
        m.d.sync += is_stored.eq(block.weights.any() | block.known_noise | self.is_few)
        part, index = self.steps.run("weighted_sum").indices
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
        return accumulators.largest(total.log.when(part.flow.ends()))

    def _report(
        self, result: stream.Interface, position: Value, log_weight: Value, found: Value
    ) -> None:
        """The word comes straight from the steps' registers, so the step waits until it goes."""
        m, block, out, angles = self.m, self.block, result.payload, self.angle.angles
        taken = new_stream(0)
        self.steps.receive("report", taken)
        offset, size = Signal(range(self.config.link.symbol_length)), self.grid.bin_samples
        # Shifts and adds leave the multipliers to the samples.
        m.d.sync += offset.eq(
            sum(position.shift_left(n) for n in range(size.bit_length()) if size >> n & 1)
        )
        m.d.sync += [out.sample.eq(block.sample + offset), out.log_weight.eq(log_weight)]
        with m.If(~self.usable):
            m.d.sync += out.sample.eq(0)
        has_estimate = self.usable & found & ~angles.payload.silent
        with m.If(~has_estimate):
            m.d.sync += out.log_weight.eq(0)
        is_ready = Signal()
        m.d.sync += is_ready.eq(taken.ready & (angles.valid | ~self.usable) & ~moves(result))
        m.d.comb += [
            result.valid.eq(is_ready),
            taken.valid.eq(moves(result)),
            angles.ready.eq(moves(result)),
            out.status.eq(Mux(self.usable & ~has_estimate, Status.SILENT, block.status)),
            out.symbols.eq(Mux(self.usable, block.symbols, 0)),
            out.cfo.eq(Mux(has_estimate, angles.payload.angle, 0)),
            out.last.eq(block.last),
        ]

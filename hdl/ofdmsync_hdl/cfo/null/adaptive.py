"""The adaptive `cfo-null`: for each symbol two derotated FFTs, a division, and a step downhill."""

from amaranth import Const, Elaboratable, Module, ResetInserter, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.cfo.data_symbols import SHARE_BITS
from ofdmsync_golden.config.cfo.gradient_step import GUARD_BITS, SCALE_POINT, SLOPE_BITS
from ofdmsync_golden.config.cfo.null import CfoNullConfig
from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES
from ofdmsync_golden.config.status import Status
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.cfo.null.spectra import derotated_spectra
from ofdmsync_hdl.cfo.window_counter import WindowCounter
from ofdmsync_hdl.core import Core, layout
from ofdmsync_hdl.parts.buffers import BurstBuffer, read_table
from ofdmsync_hdl.parts.division import quotient
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.reductions import accumulate, total
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.timed import select, staged
from ofdmsync_hdl.streams import Fifo, Register, forward, moves, new_stream


class NullAdaptive(Core[CfoNullConfig]):
    """The schedule runs once for each FFT window, while the next one waits in a queue."""

    samples: stream.Interface
    track: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, config = Module(), self.config
        windows = self._queued_windows(m)
        estimate = Signal(
            signed(len(self.track.payload.cfo) + GUARD_BITS), init=config.guess_code << GUARD_BITS
        )
        cfo, symbols = estimate.shift_right(GUARD_BITS), Signal(range(config.symbols + 1))
        with Sequencer(m, config.schedule) as steps:
            take = steps.take("take", windows)
            m.submodules.window = window = BurstBuffer(take, config.input_bits)
            closes = take["closes"].keep()

            steps.only_if("estimate", window.usable)
            slope, share = self._measure(steps, window, cfo)
            update = steps.run("update")
            self._descend(update, slope, estimate)
            detected, test_state = self._detect(update, share)

            flow = steps.run("track")
            flow.send(self.track, cfo=cfo, last=closes)
            flow.steady(symbols + (take.complete & (symbols != config.symbols))).keep(symbols)

            steps.only_if("close", closes)
            flow = steps.run("report")
            found = flow.steady(cfo)
            outside = ((found > config.cfo_limit) | (found < -config.cfo_limit)).register()
            status = select(outside, Status.OUT_OF_RANGE, Status.OK)
            status = select(detected, status, Status.SILENT)
            flow.report(
                self.result, select(symbols == config.symbols, status, Status.SHORT), cfo=cfo
            )
            flow = steps.run("restart")
            for register in (estimate, symbols, *test_state):
                flow.steady(register.init).keep(register)
        return m

    def _queued_windows(self, m: Module) -> stream.Interface:
        cutter = _WindowCutter(self.config)
        words = cutter.windows.payload.shape()
        m.submodules.cutter = ResetInserter(moves(self.samples) & self.samples.payload.last)(cutter)
        m.submodules.queue = queue = Fifo(words, self.config.queue_depth)
        # The register keeps the memory's slow output away from the sequencer.
        m.submodules.head = head = Register(words)
        forward(m, self.samples, cutter.samples)
        forward(m, cutter.windows, queue.i)
        forward(m, queue.o, head.i)
        return head.o

    def _measure(self, steps: Sequencer, window: BurstBuffer, cfo: Value) -> tuple[Value, Value]:
        """The difference and the sum of the two frames' energies on the nulls, over their whole."""
        config, probe = self.config, self.config.step.probe
        frame, n = steps.run("transform").indices
        offset = (select(frame, probe, -probe) + cfo).register()
        bins, energy = derotated_spectra(config, window.read(n), offset)
        bits, whole = config.frame_energy_bits, total(energy)
        on_nulls = accumulate(energy.when(read_table(config.mask, bins["index"])))[:bits]
        below, above = on_nulls.when(~bins.indices[0]).keep(), on_nulls.value

        is_sum = steps.run("divide").index
        numerator = (select(is_sum, below, -below).register() + above).register()
        ratio = quotient(numerator, whole[: bits + 1], config.step.quotient_bits)
        return ratio.when(~is_sum).keep(), ratio[-SHARE_BITS:-1].keep()

    def _descend(self, flow: Flow, slope: Value, estimate: Signal) -> None:
        # A quotient is truncated, so its middle lies half a code higher.
        middle = (flow.steady(slope).saturate(SLOPE_BITS) << 1 | 1).register()
        change = staged(MULTIPLY_STAGES, multiply, middle, Const(self.config.step.scale))
        change = change.round(SCALE_POINT + 1 - GUARD_BITS).register()
        (flow.steady(estimate) - change).register().saturate(len(estimate)).keep(estimate)

    def _detect(self, flow: Flow, share: Value) -> tuple[Value, list[Signal]]:
        """Whether the shares so far have summed to less than noise gives, and the test's state."""
        detected, limits = Signal(), self.config.share_sum_limits
        if not limits:
            return flow.steady(1).keep(detected), [detected]
        most = max(limits)
        count, shares = Signal(range(most + 1)), Signal(range(most << SHARE_BITS - 1))
        table = [limits.get(n + 1, 0) for n in range(most + 1)]
        limit = flow.steady(count).map(lambda index: look_up(table, index))
        new_shares = (flow.steady(shares) + share).register()
        ((new_shares < limit.register()).register() | detected).keep(detected)
        new_shares.keep(shares)
        flow.steady(count + (count != most)).keep(count)
        return detected, [detected, count, shares]


class _WindowCutter(Elaboratable):
    """Makes each FFT window a burst. A `last` elsewhere ends a short one; `closes` marks either."""

    def __init__(self, config: CfoNullConfig) -> None:
        self._config, word = config, layout(config.port("samples"))
        # Input
        self.samples = new_stream(word)
        # Output
        self.windows = new_stream(data.StructLayout({**word.members, "closes": 1}))

    def elaborate(self, platform: object) -> Module:
        m, word, out = Module(), self.samples.payload, self.windows.payload
        counter = WindowCounter(m, self._config, moves(self.samples))
        m.d.comb += [
            out.i.eq(word.i),
            out.q.eq(word.q),
            out.last.eq(counter.final | word.last),
            out.closes.eq(word.last),
            self.windows.valid.eq(self.samples.valid & (counter.in_window | word.last)),
            self.samples.ready.eq(self.windows.ready),
        ]
        return m

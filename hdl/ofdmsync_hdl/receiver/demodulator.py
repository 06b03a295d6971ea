"""The demodulator: one schedule that takes each symbol from its window to its carriers."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream

from ofdmsync_golden.config.receiver.decisions import IMAGE_BITS, TURN_BITS
from ofdmsync_golden.config.receiver.demodulator import DemodulatorConfig
from ofdmsync_golden.config.receiver.plan import CLEANER_SHIFT, GRADE_SHIFT
from ofdmsync_golden.config.receiver.polar import CARRIER_POINT
from ofdmsync_golden.config.receiver.symbols import Kind
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.sync.fine_cfo import CFO_POINT
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core, shape
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Aligned, select
from ofdmsync_hdl.receiver import channel
from ofdmsync_hdl.receiver.datapath import Datapath
from ofdmsync_hdl.receiver.equaliser import decide, equalise, follow_decisions
from ofdmsync_hdl.receiver.image import ImageTracker
from ofdmsync_hdl.receiver.loops import Loops
from ofdmsync_hdl.receiver.state import State, count_cycles, count_rounds, sampled
from ofdmsync_hdl.streams import forward


class Demodulator(Core[DemodulatorConfig]):
    """Its config describes how a planner steers it."""

    samples: stream.Interface
    plan: stream.Interface
    head: stream.Interface
    symbol: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface
    tail: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with Sequencer(m, self.config.schedule) as steps:
            _Steps(m, self, steps).build()
        return m


class _Steps:
    """Each round of the loop orders the next window, and then works on the one ordered before.

    The first round has the training. The closing round drops the window that was ordered in vain.
    """

    def __init__(self, m: Module, ports: Demodulator, steps: Sequencer) -> None:
        self._m, self._ports, self._steps, self._config = m, ports, steps, ports.config
        self._is_later = steps.round("symbols") != 0
        self._path = Datapath(m, ports.config, FreeRunning(m).register(~self._is_later))
        self._state = State(m, ports.config)
        self._cut, self._closed, self._trained = Signal(), Signal(), Signal()
        self._count, self._symbol = (
            Signal(shape(ports.config.port("tail")["symbols"])) for _ in "ab"
        )
        self._prefix = Signal(range(len(ports.config.intervals)))
        self._window_turn = Signal(TURN_BITS)
        self._image = Pair.signals(signed(IMAGE_BITS))
        self._opening, self._ending = Signal(), Signal()
        self._loops = Loops(self._state, self._opening)

    def build(self) -> None:
        forward(self._m, self._ports.samples, self._path.acquire.samples)
        self._head()
        self._open()
        self._plan()
        self._close()
        self._order()
        self._await_window()
        self._work()
        # Their queues are long and wide, and would take some 200 LUTs each.
        smoother = [self._path.smoother.pilots] if self._path.smoother else []
        for sink in (self._ports.carriers, self._ports.channel, *smoother):
            self._steps.resources.outlet(sink).use_block_ram()

    def _head(self) -> None:
        m, steps, found = self._m, self._steps, self._state.found
        word = steps.receive("head", self._path.acquire.result)
        for name, _ in found.shape():
            word[name].keep(found[name])
        select(word["snr_db"][-1], 0, word["snr_db"] >> GRADE_SHIFT).keep(self._state.grade)
        word.send(self._ports.head, **{name: word[name] for name in ("sample", "status", "last")})
        steps.only_if("ended", found.last)
        steps.only_if("burst", ~found.last)
        flow = steps.run("end")
        flow.send(self._ports.tail, status=Status.END)
        m.d.comb += [self._ending.eq(flow.step.active), self._path.framer.cfo.eq(found.cfo)]

    def _open(self) -> None:
        m, c, path, flow = self._m, self._config, self._path, self._steps.run("open")
        m.d.comb += self._opening.eq(flow.step.active)
        with m.If(self._opening):
            m.d.sync += [self._cut.eq(0), self._closed.eq(0), self._count.eq(0)]
            m.d.sync += [self._state.plan.eq(Kind.TRAIN), self._prefix.eq(len(c.intervals) - 1)]
        parts = zip(c.compensator.neutral, self._image, strict=True)
        tap, cross = ((code - flow.steady(part)).register() for code, part in parts)
        flow.send(path.compensator.settings, tap0=tap, cross=cross, frequency=self._state.found.cfo)
        flow.send(path.framer.orders, training=1, keep=bool(c.training.lag))
        if c.training.lag:
            gap = c.training.lag - c.training.length
            self._steps.run("second").send(path.framer.orders, skip=gap, training=1, blend=1)

    def _plan(self) -> None:
        steps, plan = self._steps, self._state.plan
        steps.only_if("symbols", ~self._closed)
        steps.only_if("planned", self._is_later & ~self._cut)
        word = steps.receive("plan", self._ports.plan)
        for name, _ in plan.shape():
            word[name].keep(self._prefix if name == "prefix" else plan[name])

    def _close(self) -> None:
        found, phase, flow = self._state.found, self._loops.phase, self._steps.run("close")
        self._steps.only_if("closing", self._cut | (self._state.plan.kind == Kind.END))
        flow.steady(1).keep(self._closed)
        residue = flow.steady(phase.rate).round(phase.plan.point - CFO_POINT).register()
        flow.send(
            self._ports.tail,
            **{name: found[name] for name in ("sample", "snr_db", "level")},
            cfo=(residue + found.cfo).register(),
            sfo=self._loops.timing.top_rate,
            image_iq=self._image,
            symbols=self._count,
            status=Mux(self._trained, Status.OK, Status.SHORT),
            last=0,
        )

    def _order(self) -> None:
        """Ask for the next window, and let the loops run on to this one."""
        c, flow = self._config, self._steps.run("cut")
        interval, slipped = Signal(range(max(c.intervals) + 1)), Signal(signed(2))
        with self._m.If(self._opening):
            self._m.d.sync += slipped.eq(0)
        self._loops.predict(sampled(flow, interval), sampled(flow, slipped))
        slip = select(slipped.any(), 0, self._loops.wanted_slip(flow)).register()
        skip = (slip + look_up(c.skips, self._prefix)).register()
        flow.send(self._path.framer.orders, skip=skip, stop=self._closed)
        slip.keep(slipped)
        flow.steady(look_up(c.intervals, self._prefix)).keep(interval)

    def _await_window(self) -> None:
        m, flow = self._m, self._steps.receive("cut", self._path.framer.verdicts)
        cut, is_planned = flow["cut"], flow.steady(self._is_later & ~self._closed).register()
        flow.send(self._ports.symbol, cut=cut.when(is_planned))
        cut.when(is_planned).keep(self._cut)
        (~cut).when(flow.steady(~self._is_later)).keep(self._trained)
        flow["turn"].keep(self._window_turn)
        with m.If(Aligned(cut.when(is_planned).when(~cut)).effect()):
            m.d.sync += [self._count.eq(self._count + 1), self._symbol.eq(self._count)]

    def _work(self) -> None:
        m, c, steps, state, loops = self._m, self._config, self._steps, self._state, self._loops
        is_data = (state.plan.kind == Kind.DATA) & ~self._cut
        steps.only_if("pilots", is_data)
        steps.only_if("data", is_data)
        if self._path.cleaner:
            self._predict()

        level, angle = state.polar.of(steps.receive("listen", self._path.bins).pair(), c.bin_offset)
        carrier = level.flow.index[::-1].map(lambda bits: bits.as_signed())
        state.heard.write(carrier, level, angle)
        loops.follow(steps, carrier, angle)

        is_training = state.plan.kind == Kind.TRAIN
        trains = is_training & self._trained & ~self._cut
        if self._path.smoother:
            steps.only_if("estimate", trains | (is_data if c.channel == "pilots" else 0))
            channel.observe(state, loops, steps.run("observe"), self._path.smoother.pilots)
        else:
            # The joint core answers every block, even one that was cut.
            steps.only_if("transformed", self._is_later)
            steps.only_if("estimate", ~self._is_later)
        gains = steps.receive("load", self._path.gains)
        channel.load(state, gains, self._ports.channel, trains)

        flow = steps.run("equalise")
        heard = equalise(state, loops, flow, self._ports.carriers, self._symbol)
        age = count_rounds(m, is_training, flow.step.done)
        m.d.sync += state.forgetting.eq(Mux(is_training, 0, look_up(c.forgetting, age)))
        if c.decisions:
            decided = decide(state, heard)
        if c.follows_decisions:
            follow_decisions(state, heard, decided)
        if c.corrects_iq:
            image = ImageTracker(state, self._image, self._opening, self._ending)
            turn = self._window_turn + self._path.cleaned_turn if c.cleaner else self._window_turn
            image.gather(heard, decided, turn)
            steps.only_if("image", image.has_news)
            image.learn(steps.run("learn"))

    def _predict(self) -> None:
        """Tell `phase-track` the channel of this symbol."""
        m, c, cleaner = self._m, self._config, self._path.cleaner
        assert cleaner
        self._steps.only_if("cleaned", self._is_later)
        flow = self._steps.run("predict")
        place = count_cycles(m, c.link.pilot_period, self._opening, flow.step.done)
        gains = channel.predict(self._state, self._loops, flow) << (
            cleaner.config.point - CARRIER_POINT
        )
        noise = FreeRunning(m).register(look_up(c.cleaner_noises, self._state.grade))
        flow.send(cleaner.channel, iq=gains, shift=CLEANER_SHIFT, noise=noise, symbol=place)

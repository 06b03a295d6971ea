"""The channel along time, and the bands that wait for it."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream

from ofdmsync_golden.config.parts.stages import MULTIPLY_STAGES, PAGE_WORDS
from ofdmsync_golden.config.status import Status
from ofdmsync_golden.config.stream.format import BIN_BITS, Action
from ofdmsync_golden.config.stream.interpolate import SHARE_POINT, InterpolateConfig
from ofdmsync_hdl.arithmetic import at_least, look_up
from ofdmsync_hdl.parts.flow import Flow
from ofdmsync_hdl.parts.multiplier import multiply
from ofdmsync_hdl.parts.paged import PagedBuffer
from ofdmsync_hdl.parts.ram import NO_RW_CHECK, Ram
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, combine, pair, select, staged
from ofdmsync_hdl.stream.lock import LockDetector
from ofdmsync_hdl.stream.pilot_gains import Pilots, Run, pilot_gains
from ofdmsync_hdl.stream.tables import PilotStage
from ofdmsync_hdl.streams import moves

_RESULT_FIELDS = "sample", "number", "place", "cfo", "sfo"


class Interpolate(PilotStage[InterpolateConfig]):
    """Each symbol takes the oldest *slot* of a ring, for its band and for its word on `symbols`."""

    band: stream.Interface
    symbols: stream.Interface
    states: stream.Interface
    comb: stream.Interface
    delivered_comb: stream.Interface
    delayed: stream.Interface
    result: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c, lock = Module(), self.config, LockDetector()
        depth, part = c.bands * c.format.width, signed(BIN_BITS)
        m.submodules.bins = bins = PagedBuffer(depth, part, is_complex=True)
        m.submodules.is_pilot = is_pilot = PagedBuffer(depth, 1, page_words=8 * PAGE_WORDS)
        m.submodules.newer = newer = PagedBuffer(c.tones, part, is_complex=True)
        m.submodules.older = older = PagedBuffer(c.tones, part, is_complex=True)
        newest, oldest = self._slots(m)
        with Sequencer(m, c.schedule) as steps:
            symbol = steps.receive("symbol", self.symbols)
            place, age, last = (symbol[name].keep() for name in ("place", "age", "last"))
            tracked = (symbol["action"] >= Action.PLACE).keep()
            receives = (symbol["action"] == Action.RECEIVE).keep()

            flow = steps.run("look up")
            row = self.tables["pilot_runs"].read(flow.steady(place))
            run = Run(self.tables["pilots"], row["start"].keep(), row["count"].keep())
            has_history = ((row["history"] <= age) & tracked).keep()
            lock.restart(flow.steady(~tracked | (age == 0)).register())

            steps.only_if("tracked", tracked)
            flow, base = steps.receive("take", self.band), self._base(m, newest)
            address = (flow.index + base).register()
            bins.write(address, flow.pair())
            is_pilot.write(address, 0)

            pilots = pilot_gains(steps.run("renew"), run, bins, c.multipliers, base)
            is_pilot.write(pilots.address.when(pilots.listed), 1)
            self._renew(pilots, newer, older, lock, age)
            lock.judge(steps.run("judge"))

            flow = steps.run("report")
            estimated = flow.steady(has_history & lock.confirmed & ~lock.lost)
            delivered = estimated & receives
            state = {"estimated": estimated, "delivered": delivered, "lost": lock.lost}
            flow.send(self.states, **state, noise=lock.noise, last=last)
            delivering = self._send_result(m, delivered, last, newest, oldest)

            steps.only_if("estimated", estimated.keep())
            self._send_comb(steps.run("comb"), newer, older, place, delivering)

            steps.only_if("delivered", delivering)
            flow = steps.run("delayed")
            address = (flow.index + self._base(m, oldest)).register()
            flow.send(self.delayed, iq=bins.read(address), pilot=is_pilot.read(address))
        return m

    def _slots(self, m: Module) -> tuple[Value, Value]:
        """That of the latest symbol, and that of the symbol a look-ahead before."""
        bands = self.config.bands
        newest, oldest = Signal(range(max(bands, 2))), Signal(range(max(bands, 2)))
        with m.If(moves(self.symbols)):
            m.d.sync += [newest.eq(oldest), oldest.eq(Mux(oldest == bands - 1, 0, oldest + 1))]
        return newest, oldest

    def _base(self, m: Module, slot: Value) -> Value:
        """The address of its band."""
        bases = (n * self.config.format.width for n in range(self.config.bands))
        return FreeRunning(m).register(look_up(bases, slot), name="base")

    def _renew(
        self, pilots: Pilots, newer: PagedBuffer, older: PagedBuffer, lock: LockDetector, age: Value
    ) -> None:
        listed, row, _, gain = pilots
        trains = (listed & row["trains"]).register()
        before = newer.read(row["tone"], along=gain)
        newer.write(row["tone"], gain.when(trains))
        older.write(row["tone"], before.when(trains))
        compared = (trains & row["compared"] & at_least(age, self.config.stride)).register()
        lock.compare(gain.when(compared), before)

    def _send_result(
        self, m: Module, delivered: Timed, last: Value, newest: Value, oldest: Value
    ) -> Value:
        """Gives a register that says, in later steps, whether the symbol is delivered."""
        fields = {name: self.symbols.payload[name] for name in _RESULT_FIELDS}
        layout = data.StructLayout({name: field.shape() for name, field in fields.items()})
        waiting = Ram(m, layout.size, max(self.config.bands, 2), NO_RW_CHECK)
        waiting.write(oldest, Cat(fields.values()), moves(self.symbols))
        slot = select(delivered, oldest, newest).register()
        word = layout(waiting.read_async(slot.value))

        before = delivered.previous()
        status = select(delivered, Status.OK, Mux(last, Status.END, Status.SILENT))
        delivered.flow.send(
            self.result,
            status=status.when(delivered | before | last).register(),
            last=last,
            **{name: word[name] for name in _RESULT_FIELDS},
        )
        return Value.cast(before.value)

    def _send_comb(
        self, flow: Flow, newer: PagedBuffer, older: PagedBuffer, place: Value, delivered: Value
    ) -> None:
        carrier, antenna = flow.indices
        tone = (carrier + select(antenna, self.config.comb_size, 0)).register()
        rhythm = self.tables["rhythms"].read(tone)["rhythm"]
        share = self.tables["shares"].read(combine(Cat, rhythm, place))["share"]
        gain = _between(newer.read(tone, along=share), older.read(tone, along=share), share)
        if self.config.format.link.antennas == 1:
            fields = {"iq": gain}
        else:
            fields = {"tx0_iq": gain.previous(), "tx1_iq": gain.when(flow.ends())}
        flow.send(self.comb, **fields)
        flow.send(self.delivered_comb, **fields, last=flow.last.when(flow.steady(delivered)))


def _between(newer: Timed, older: Timed, share: Timed) -> Timed:
    """newer + (older - newer) · share, rounded. With a share of 0, `older` may be unwritten."""
    step = select(share == 0, 0, older - newer).register()
    # The step is a bit too wide for a multiplier, so its lowest bit goes round.
    upper = pair(
        *(staged(MULTIPLY_STAGES, multiply, part >> 1, share) for part in (step.i, step.q))
    )
    half = 1 << SHARE_POINT - 1
    rest = ((newer << SHARE_POINT | half) + step[0].map(Mux, share, 0)).register()
    return (((upper << 1) + rest) >> SHARE_POINT).wrap(BIN_BITS).register()

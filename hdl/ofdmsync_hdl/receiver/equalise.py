"""The equalising stage: carriers over their gains, and over what was sent."""

from typing import Any

from amaranth import Module, Value, signed, unsigned
from amaranth.lib import stream

from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.receiver.equalise import (
    FULL_TRUST,
    POWER,
    POWER_MANTISSA_POINT,
    POWER_MANTISSAS,
    POWER_STEP_BITS,
    WEIGHT,
    EqualiseConfig,
)
from ofdmsync_golden.config.receiver.frame import DATA, FINAL_DATA, FIRST_KNOWN, TURN_BITS, Kind
from ofdmsync_golden.config.receiver.polar import GUARD_BITS
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.lane import Lane
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, pair, select
from ofdmsync_hdl.receiver.image import ImageTracker
from ofdmsync_hdl.receiver.polar import Cartesian
from ofdmsync_hdl.receiver.slicer import decide
from ofdmsync_hdl.receiver.stores import FrameStore, delayed_in_ram, once_for_each, take_symbol
from ofdmsync_hdl.streams import forward


class Equalise(Core[EqualiseConfig]):
    """`carriers` = `derotated` / `gains`, and `observations` = `derotated` / what was sent."""

    derotated: stream.Interface
    symbols: stream.Interface
    gains: stream.Interface
    carriers: stream.Interface
    channel: stream.Interface
    observations: stream.Interface
    images: stream.Interface
    expected: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c, gain = Module(), self.config, self.gains.payload
        store = FrameStore(m, self.gains, c.format.words, 2)
        self._gains = store.column(gain.rx0_level, gain.rx0_angle)
        self._add_parts(m)
        with Sequencer(m, c.schedule) as steps:
            word, symbol = take_symbol(steps, self.symbols)
            is_end = (word["kind"] == Kind.END).keep()
            # The word of the symbol before says whether new gains are on their way.
            steps.only_if("renewed", word["follows"].previous().keep())
            steps.receive("gains", store.frames)
            if c.expected_gain:
                steps.only_if("predicted", ~is_end & ~symbol.first)
                self._predict(steps.receive("predict", self.derotated), symbol)

            # One pass observes the known carriers, and another equalises the data.
            is_data, observing = word["kind"] == Kind.DATA, word["observes"].keep()
            flow, image = steps.receive("equalise", self.derotated), ImageTracker(m, c.slicer)
            once_for_each(steps, "passes", flow, is_data, word["observes"])
            self._equalise(flow, symbol, observing, image)
            steps.only_if("observed", observing)
            steps.receive("trained", store.frames).steady(0).keep(observing)
            steps.only_if("shown", (word["kind"] == Kind.TRAIN).keep())
            self._show(steps.run("show"), symbol)

            steps.only_if("ended", is_end)
            if c.learns_image:
                steps.only_if("learnt", image.has_news)
                image.learn(steps.run("learn"), symbol.grade)
            image.send(steps.run("image"), self.images, forget=symbol.last)
            # Their queues are long and wide, and would take over 100 LUTs each.
            for sink in (self.carriers, self.channel, self.observations):
                steps.resources.outlet(sink).use_block_ram()
        return m

    def _add_parts(self, m: Module) -> None:
        c, lanes = self.config, (Lane(), Lane())

        def multiply(unit: Timed, size: Timed) -> Timed:
            return pair(lanes[0].multiply(unit.i, size), lanes[1].multiply(unit.q, size))

        m.submodules += lanes
        m.submodules.cartesian = self._cartesian = Cartesian(c.polar, multiply)
        m.submodules.cells = self._cells = Table(c.format.cells, range(len(c.format.values)))
        m.submodules.used = self._used = Table(c.used, unsigned(2))
        m.submodules.known_levels = self._levels = Table(c.known[0], signed(c.polar.level_bits))
        m.submodules.known_angles = self._angles = Table(c.known[1], unsigned(c.polar.fine_bits))

    def _carrier(self, position: Timed) -> Timed:
        format = self.config.format
        return (position + int(format.span[0])).wrap(format.size_bits)

    def _known(self, cell: Timed) -> list[Timed]:
        """The level and the angle of what a cell is known to hold, and the trust in that."""
        trust = select(cell >= FIRST_KNOWN, FULL_TRUST, 0).register()
        return [self._levels.read(cell), self._angles.read(cell), trust]

    def _turned_gains(self, flow: Flow, raised: int, rotation: Timed) -> tuple[Timed, Timed]:
        """Those of the used carriers, and the mark of the highest."""
        level, angle = self._gains(flow.index)
        gain = self._cartesian(
            (level + raised).register(), ((angle << GUARD_BITS) + rotation).register()
        )
        used = self._used.read(flow.index, along=gain)
        return gain.when(used[0] | used[1]), used[1]

    def _predict(self, flow: Received, symbol: Any) -> None:
        gain, last = self._turned_gains(flow, self.config.expected_level, flow["rx0_angle"])
        opens = FreeRunning(flow.m).register(symbol.number == 0)
        flow.send(self.expected, rx0_iq=gain, grade=symbol.grade, opens=opens, last=last)

    def _show(self, flow: Flow, symbol: Any) -> None:
        c, carrier, early = self.config, self._carrier(flow.index).register(), symbol.shown_early
        ramp = (select(early[0], carrier, 0) + select(early[1], carrier << 1, 0)).register()
        gain, last = self._turned_gains(flow, 0, ramp << (c.polar.fine_bits - c.format.size_bits))
        flow.send(
            self.channel, iq=gain, carrier=self._carrier(flow.index.register(gain.stage)), last=last
        )

    def _equalise(self, flow: Received, symbol: Any, observing: Value, image: ImageTracker) -> None:
        c, (level, angle) = self.config, self._gains(flow.index)
        value = self._cartesian(
            (flow["rx0_level"] - level).register(),
            (flow["rx0_angle"] - (angle << GUARD_BITS)).register(),
        )
        cell = self._cells.read(symbol.row, flow.index.register(value.stage - READ_STAGES - 1))
        is_data = ((cell == DATA) | (cell == FINAL_DATA)) & ~observing
        flow.send(
            self.carriers,
            iq=value.when(is_data),
            power=self._power(level, value.stage),
            carrier=self._carrier(flow.index.register(value.stage)),
            symbol=symbol.number,
            last=cell == FINAL_DATA,
        )

        sent = self._known(cell)
        if c.slicer.modulations:
            *decided, error = decide(c.slicer, symbol, value)
            sent = [select(is_data, *each).register() for each in zip(decided, sent, strict=True)]
            if c.learns_image:
                turn = (flow["rx0_turn"] + angle[-TURN_BITS:])[TURN_BITS - 2 : TURN_BITS].register()
                is_clear = (flow["rx0_loud"] & ((level >> c.polar.point) >= -1)).register()
                image.gather(error.when(is_data & is_clear), turn)
        bin = delayed_in_ram(flow["rx0_level"], flow["rx0_angle"], stage=sent[0].stage)
        trust = sent[2].when(flow.steady(observing | symbol.follows))
        flow.send(
            self.observations,
            rx0_level=bin[0] - sent[0],
            rx0_angle=bin[1] - sent[1],
            rx0_trust=trust,
        )

    def _power(self, level: Timed, stage: int) -> Timed:
        """The square of a level's magnitude, at `stage`."""
        steps = (level >> (self.config.polar.point - POWER_STEP_BITS - 1)) + (
            POWER.point << POWER_STEP_BITS
        )
        steps, bits = steps.register(), (POWER.bits - 1).bit_length() + POWER_STEP_BITS
        steps = select(steps[-1], 0, steps.saturate(bits + 1)[:bits]).register(
            stage - steps.stage - 2
        )
        mantissa = (
            steps[:POWER_STEP_BITS].map(lambda step: look_up(POWER_MANTISSAS, step)).register()
        )
        return ((mantissa << steps[POWER_STEP_BITS:]) >> POWER_MANTISSA_POINT)[
            : POWER.bits
        ].register()


def forward_weighted(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """From the stage's `carriers` to a receiver's, which have a `weight` for the `power`."""
    word = source.payload
    weight = word.power[POWER.point - WEIGHT.point :]
    fields = {name: word[name] for name in ("i", "q", "carrier", "symbol", "last")}
    forward(m, source, sink, weight=weight | (weight == 0), **fields)

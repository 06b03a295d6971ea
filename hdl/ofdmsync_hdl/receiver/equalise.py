"""The equalising stage: carriers over their gains, and over what was sent."""

from typing import Any

from amaranth import Module, Value, signed, unsigned
from amaranth.lib import stream

from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.receiver.equalise import (
    FULL_TRUST,
    NEAR_BITS,
    POWER,
    POWER_MANTISSA_POINT,
    POWER_MANTISSAS,
    POWER_STEP_BITS,
    WEIGHT,
    EqualiseConfig,
)
from ofdmsync_golden.config.receiver.frame import (
    DATA,
    FINAL_DATA,
    FIRST_KNOWN,
    TURN_BITS,
    Kind,
    Spatial,
)
from ofdmsync_golden.config.receiver.polar import CARRIER_BITS, GUARD_BITS
from ofdmsync_hdl.arithmetic import look_up
from ofdmsync_hdl.core import Core
from ofdmsync_hdl.parts.buffers import Table
from ofdmsync_hdl.parts.flow import Flow, Received
from ofdmsync_hdl.parts.sequencer import Sequencer
from ofdmsync_hdl.parts.stages import FreeRunning
from ofdmsync_hdl.parts.timed import Timed, select
from ofdmsync_hdl.receiver.antennas import in_pairs, of_antenna, polar_parts
from ofdmsync_hdl.receiver.combiner import Combined, Combiner
from ofdmsync_hdl.receiver.image import ImageTracker
from ofdmsync_hdl.receiver.slicer import decide
from ofdmsync_hdl.receiver.stores import delayed_in_ram, once_for_each_pass, take_symbol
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
    related: stream.Interface
    expected: stream.Interface

    def elaborate(self, platform: object) -> Module:
        m, c = Module(), self.config
        m.submodules.combiner = self._combiner = combiner = Combiner(m, c, self.gains)
        self._add_tables(m)
        with Sequencer(m, c.schedule) as steps:
            word, symbol = take_symbol(steps, self.symbols)
            is_end = (word["kind"] == Kind.END).keep()
            # The word of the symbol before says whether new gains are on their way.
            steps.only_if("renewed", word["follows"].previous().keep())
            steps.receive("gains", combiner.frames)
            if c.expected_gain:
                steps.only_if("predicted", ~is_end & ~symbol.first)
                self._predict(steps.receive("predict", self.derotated), symbol)

            # One pass observes the known carriers, and one equalises each frame of data.
            observing, image = (
                word["observes"].keep(),
                ImageTracker(m, c.slicer, c.combiner.antennas),
            )
            flow = steps.receive("equalise", self.derotated)
            once_for_each_pass(steps, "passes", flow, word, c.format)
            self._equalise(flow, symbol, steps.round("passes")[0], observing, image)
            steps.only_if("observed", observing)
            steps.receive("trained", combiner.frames).steady(0).keep(observing)
            steps.only_if("shown", (word["kind"] == Kind.TRAIN).keep())
            self._show(steps.run("show"), symbol)
            if c.combiner.schemes:
                steps.only_if("paired", symbol.spatial == Spatial.PAIR_SECOND)
                combiner.relate(steps.run("relate"), steps.round("relations"), self.related)
                steps.resources.outlet(self.related).use_block_ram()
            if c.combiner.determinants:
                steps.receive("determinants", combiner.frames)

            steps.only_if("ended", is_end)
            if c.learns_image:
                steps.only_if("learnt", image.has_news)
                image.learn(steps.run("learn"), symbol.grade, steps.round("learnt"))
            image.send(steps.run("image"), self.images, forget=symbol.last)
            # Their queues are long and wide, and would take over 100 LUTs each.
            for sink in (self.carriers, self.channel, self.observations):
                steps.resources.outlet(sink).use_block_ram()
        return m

    def _add_tables(self, m: Module) -> None:
        c = self.config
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
        level, angle = of_antenna(flow.indices[0], self._combiner.gains(flow.index))
        gain = self._combiner.matched[0](
            (level + raised).register(), ((angle << GUARD_BITS) + rotation).register()
        ).saturate(CARRIER_BITS)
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
        path: dict[str, Any] = {}
        if c.combiner.antennas > 1:
            path["antenna"] = flow.indices[0]
            last &= flow.indices[0] == c.combiner.antennas - 1
        if c.combiner.schemes:
            path["stream"] = symbol.spatial == Spatial.PAIR_SECOND
            last &= symbol.spatial != Spatial.PAIR_FIRST
        carrier = self._carrier(flow.index.register(gain.stage))
        flow.send(self.channel, iq=gain, carrier=carrier, **path, last=last)

    def _equalise(
        self, flow: Received, symbol: Any, frame: Value, observing: Value, image: ImageTracker
    ) -> None:
        c, combined = self.config, self._combiner.combine(flow, symbol, frame)
        value = combined.value
        cell = self._cells.read(symbol.row, flow.index.register(value.stage - READ_STAGES - 1))
        is_data = ((cell == DATA) | (cell == FINAL_DATA)) & ~observing
        self._give(combined, symbol, frame, is_data, cell == FINAL_DATA)

        sent = self._known(cell)
        if c.slicer.modulations:
            *decided, error = decide(c.slicer, symbol, value)
            sent = [select(is_data, *each).register() for each in zip(decided, sent, strict=True)]
            if c.learns_image:
                self._gather(flow, combined, error.when(is_data & ~symbol.spatial.any()), image)
        bins = delayed_in_ram(*polar_parts(flow, c.combiner.antennas), stage=sent[0].stage)
        trust, fields = sent[2].when(flow.steady(observing | symbol.follows)), {}
        for n, (level, angle) in enumerate(in_pairs(bins)):
            fields |= {f"rx{n}_level": level - sent[0], f"rx{n}_angle": angle - sent[1]}
            fields[f"rx{n}_trust"] = trust
        flow.send(self.observations, **fields)

    def _give(
        self, combined: Combined, symbol: Any, frame: Value, is_data: Timed, last: Timed
    ) -> None:
        """An Alamouti pair gives both its symbols after the second."""
        value, schemes = combined.value, self.config.combiner.schemes
        flow, register = value.flow, FreeRunning(value.flow.m).register
        fields = {"symbol": symbol.number}
        if self.config.format.decides_skips:
            is_data &= register(symbol.kind == Kind.DATA)
        if "alamouti" in schemes:
            fields["symbol"] = register(symbol.number - register(symbol.spatial[1] & ~frame))
            is_data &= register(symbol.spatial != Spatial.PAIR_FIRST)
        if "streams" in schemes:
            is_mmse = register(symbol.spatial == Spatial.STREAMS)
            fields["stream"], last = is_mmse & frame, last & (~is_mmse | frame)
        flow.send(
            self.carriers,
            iq=value.when(is_data),
            power=self._power(combined.level, value.stage),
            carrier=self._carrier(flow.index.register(value.stage)),
            **fields,
            last=last,
        )

    def _gather(
        self, flow: Received, combined: Combined, error: Timed, image: ImageTracker
    ) -> None:
        """Each antenna's image shows in how its own estimate differs from the decision."""
        for n, ((level, angle), alone) in enumerate(
            zip(combined.gains, combined.alone, strict=True)
        ):
            turn = (flow[f"rx{n}_turn"] + angle[-TURN_BITS:])[TURN_BITS - 2 : TURN_BITS].register()
            is_clear = (flow[f"rx{n}_loud"] & ((level >> self.config.polar.point) >= -1)).register()
            own = error
            if alone is not combined.value:
                own = (error + (alone - combined.value).register()).register()
                own = own.wrap(NEAR_BITS).when(~own.overflows(NEAR_BITS))
            image.gather(n, own.when(is_clear), turn)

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
    fields = {name: word[name] for name, _ in word.shape() if name != "power"}
    forward(m, source, sink, weight=weight | (weight == 0), **fields)

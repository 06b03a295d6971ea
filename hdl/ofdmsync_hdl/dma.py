"""Merges a core's outputs into one stream, with a packet for each burst."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ofdmsync_golden.config.dma import FORMAT_VERSION, Framing, PacketFormat, Record
from ofdmsync_hdl.core import layout, signature
from ofdmsync_hdl.streams import Fifo, Skid, forward, moves, new_stream


class Packetiser(wiring.Component):
    """Takes a stream for each source of the format, under its name, and gives beats on `packets`.

    Words become records as they come, so no burst is stored and no port waits for another of its
    own burst. `result` goes first, and says how many frames each other port owes. The next burst's
    words wait until those have passed, and the trailer with them.
    """

    packets: stream.Interface

    def __init__(self, format: PacketFormat) -> None:
        self._format = format
        self._beat = data.StructLayout({"data": format.bits, "last": 1})
        sources = {port.name: In(signature(port)) for port, _ in format.sources}
        super().__init__(sources | {"packets": Out(stream.Signature(self._beat))})

    def elaborate(self, platform: object) -> Module:
        m, (header, trailer, *records) = Module(), self._format.records
        records.sort(key=lambda record: record.name != "result")
        words = {record.name: self._queued(m, record) for record in records}
        opening, closing = new_stream(layout(header.port)), new_stream(layout(trailer.port))
        is_open, has_result = Signal(), Signal()

        waits: dict[str, Value] = {name: Const(0) for name in words}
        complete: Value = Const(1)
        if "result" in words:
            waits["result"] = complete = has_result
            with m.If(moves(words["result"])):
                m.d.sync += has_result.eq(1)
        for record in records:
            if record.framing:
                waits[record.name], owes = self._follow(m, record, words, has_result, closing)
                complete &= ~owes

        offers = {name: word.valid & ~waits[name] for name, word in words.items()}
        m.d.comb += [
            opening.valid.eq(~is_open & Cat(*offers.values()).any()),
            opening.payload.version.eq(FORMAT_VERSION),
            opening.payload.layout.eq(self._format.layout),
            closing.valid.eq(complete),
        ]
        count, sequence = closing.payload.records, opening.payload.sequence
        with m.If(moves(opening)):
            m.d.sync += [is_open.eq(1), sequence.eq(sequence + 1), count.eq(0)]
        with m.If(Cat(moves(word) for word in words.values()).any()):
            m.d.sync += count.eq(count + 1)
        with m.If(moves(closing)):
            m.d.sync += [is_open.eq(0), has_result.eq(0)]

        by_priority = [(header, opening, opening.valid), (trailer, closing, closing.valid)]
        by_priority += [(record, words[record.name], offers[record.name]) for record in records]
        self._serialise(m, by_priority)
        return m

    def _queued(self, m: Module, record: Record) -> stream.Interface:
        source: stream.Interface = getattr(self, record.name)
        if not (record.framing and record.framing.queue):
            return source
        queue = m.submodules[f"{record.name}_queue"] = Fifo(
            layout(record.port), record.framing.queue
        )
        forward(m, source, queue.i)
        return queue.o

    def _follow(
        self,
        m: Module,
        record: Record,
        words: dict[str, stream.Interface],
        has_result: Value,
        closing: stream.Interface,
    ) -> tuple[Value, Value]:
        """Whether the port's next word is for a later packet, and whether it owes this a frame."""
        rule, word = record.framing, words[record.name]
        assert rule
        ends_frame = moves(word) & word.payload.last
        if rule.field is None:
            done = Signal(name=f"{record.name}_done")
            m.d.sync += done.eq(ends_frame | (done & ~moves(closing)))
            return done, ~done

        result = words["result"]
        due = self._frames(m, rule, result.payload[rule.field], record.name)
        # Below zero until `result` comes. A frame too many would count towards the next packet.
        owed = Signal(signed(len(due) + 2), name=f"{record.name}_owed")
        with m.If(moves(result)):
            m.d.sync += owed.eq(owed + due)
        with m.Elif(ends_frame):
            m.d.sync += owed.eq(owed - 1)
        waits_for_result: Value = Const(rule.overtakes)
        if rule.table:
            waits_for_result |= owed <= -max(rule.table)
        return Mux(has_result, owed <= 0, waits_for_result), owed > 0

    def _frames(self, m: Module, rule: Framing, code: Value, name: str) -> Value:
        if rule.table is None:
            return code
        frames = Signal(range(max(rule.table) + 1), name=f"{name}_frames")
        m.d.comb += frames.eq(rule.table[-1])
        with m.Switch(code):
            for index, count in enumerate(rule.table[:-1]):
                with m.Case(index):
                    m.d.comb += frames.eq(count)
        return frames

    def _serialise(
        self, m: Module, by_priority: list[tuple[Record, stream.Interface, Value]]
    ) -> None:
        """Shift the first record on offer out, a beat a clock. The next follows with no gap."""
        most, trailer = max(record.beats for record, *_ in by_priority), self._format.records[1]
        held = Signal(most * self._format.bits)
        beats_left, is_trailer = Signal(range(most + 1)), Signal()
        m.submodules.skid = skid = Skid(self._beat)
        forward(m, skid.o, self.packets)
        m.d.comb += [
            skid.i.valid.eq(beats_left != 0),
            skid.i.payload.data.eq(held),
            skid.i.payload.last.eq(is_trailer & (beats_left == 1)),
        ]
        with m.If(moves(skid.i)):
            m.d.sync += [held.eq(held >> self._format.bits), beats_left.eq(beats_left - 1)]
        with m.If((beats_left == 0) | ((beats_left == 1) & skid.i.ready)):
            for rank, (record, word, offered) in enumerate(by_priority):
                with (m.Elif if rank else m.If)(offered):
                    m.d.comb += word.ready.eq(1)
                    m.d.sync += [
                        held.eq(_packed(record, word.payload)),
                        beats_left.eq(record.beats),
                        is_trailer.eq(record is trailer),
                    ]


def _packed(record: Record, word: data.View) -> Value:
    """A record's bits, with each field extended to its slot."""
    parts: list[Value] = [Const(record.kind, 7), word.last]
    for slot in record.slots:
        code, gap = word[slot.field.name], 8 * slot.offset - len(Cat(*parts))
        fill = code[-1] if slot.field.signed else Const(0)
        parts += [Const(0, gap), code, fill.replicate(8 * slot.size - len(code))]
    return Cat(*parts)

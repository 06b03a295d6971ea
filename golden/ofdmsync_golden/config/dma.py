"""The packets that carry all of a core's outputs on one stream, for a DMA engine.

A packet is one burst: a header, a record for each output word, and a trailer. A record is a byte
that says its kind, then each field as a little-endian C integer at its natural alignment.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal
from zlib import crc32

from ofdmsync_golden.config.ports import Field, Port
from ofdmsync_golden.parameters import Parameters, parameter

FORMAT_VERSION = 1
LAST_BIT = 0x80
"""Set in a record's first byte if its word had `last`. The other bits are the record's kind."""

HEADER = Port(
    "header",
    (
        Field("version", 8, signed=False, doc="of the packet format"),
        Field("sequence", 16, signed=False, doc="packets since reset; it wraps"),
        Field("layout", 32, signed=False, doc="a checksum of the records' layouts"),
    ),
    "begins a packet",
)
TRAILER = Port(
    "trailer",
    (Field("records", 32, signed=False, doc="between the header and this"),),
    "ends a packet",
)


@dataclass(frozen=True, kw_only=True)
class DmaOptions(Parameters):
    bits: Literal[32, 64] = parameter(64, "Width of `tdata`")
    ports: tuple[str, ...] | None = parameter(
        None, "The outputs to send; the others are dropped, but `result` is always sent"
    )


@dataclass(frozen=True)
class Framing:
    """How many frames, each up to a `last`, an output gives for one burst.

    That is `table` at the code of `field` in the burst's `result`, where the final entry stands
    for all higher codes too; or without a table, the code itself.
    """

    field: str | None = None
    table: tuple[int, ...] | None = (1,)
    queue: int = 0
    """Words that come faster than records leave, and must wait for the core to keep its pace."""
    overtakes: bool = False
    """The next burst's words can come before this one's `result`, so `queue` holds a burst's."""

    def frames(self, code: int) -> int:
        return code if self.table is None else self.table[min(code, len(self.table) - 1)]


@dataclass(frozen=True)
class Slot:
    """The C integer that holds a field."""

    field: Field
    offset: int
    size: int


@dataclass(frozen=True)
class Record:
    kind: int
    port: Port
    beat_bytes: int
    framing: Framing | None = None
    """None if its words count towards no burst's end."""

    @property
    def name(self) -> str:
        return self.port.name

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        """The smallest first, which leaves the least padding after the kind."""
        slots, end = [], 1
        for field in sorted(self.port.fields, key=_integer_bytes):
            size = _integer_bytes(field)
            slots.append(Slot(field, _round_up(end, size), size))
            end = slots[-1].offset + size
        return tuple(slots)

    @property
    def size(self) -> int:
        """In bytes: whole beats."""
        final = self.slots[-1]
        return _round_up(final.offset + final.size, self.beat_bytes)

    @property
    def beats(self) -> int:
        return self.size // self.beat_bytes


@dataclass(frozen=True)
class PacketFormat:
    bits: int
    sources: tuple[tuple[Port, Framing | None], ...]
    """The ports that are sent. That named `result` gives one word for each packet."""

    @cached_property
    def records(self) -> tuple[Record, ...]:
        """The header's, the trailer's, and then each source's. No kind is 0, as blank memory is."""
        listed = enumerate(((HEADER, None), (TRAILER, None), *self.sources), 1)
        return tuple(Record(kind, port, self.bits // 8, rule) for kind, (port, rule) in listed)

    @property
    def layout(self) -> int:
        """A checksum, by which a reader refuses the packets of another export."""
        facts = [
            (record.name, record.size, s.field.name, s.offset, s.field.signed, s.field.point)
            for record in self.records
            for s in record.slots
        ]
        return crc32(repr(facts).encode())


def _integer_bytes(field: Field) -> int:
    return next(size for size in (1, 2, 4, 8) if field.bits <= 8 * size)


def _round_up(count: int, step: int) -> int:
    return -(-count // step) * step

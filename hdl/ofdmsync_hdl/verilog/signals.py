"""Cuts each signal into nets: one for each field of its layout, and for each of its drivers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from amaranth import Const
from amaranth.hdl import DriverConflict

from ofdmsync_hdl.naming import AFTER_ITS_INPUT, variable_of_new
from ofdmsync_hdl.verilog.nets import Bits, Block, Driver, Memory, Net, constant
from ofdmsync_hdl.verilog.scopes import Scope, ast


class Piece(NamedTuple):
    """While `condition` holds, `signal[start:stop]` takes the assigned value from its bit `at`."""

    signal: Any
    start: int
    stop: int
    at: int
    condition: Any


def pieces(scope: Scope, target: Any) -> Iterator[Piece]:
    """The parts of signals that the left side of an assignment covers."""

    def within(value: Any, start: int, stop: int, at: int, condition: Any) -> Iterator[Piece]:
        value, stop = scope.signal(value), min(stop, len(value))
        if start >= stop:
            return
        if isinstance(value, ast.Signal):
            yield Piece(value, start, stop, at, condition)
        elif isinstance(value, ast.Slice):
            yield from within(value.value, value.start + start, value.start + stop, at, condition)
        elif isinstance(value, ast.Concat):
            for part in value.parts:
                yield from within(part, max(start, 0), stop, at - min(start, 0), condition)
                start, stop = start - len(part), stop - len(part)
        elif isinstance(value, ast.Part):
            for index, low in enumerate(range(0, len(value.value), value.stride)):
                chosen = condition & (value.offset == index)
                yield from within(value.value, low + start, low + stop, at, chosen)
        elif isinstance(value, ast.SwitchValue):
            for patterns, element in value.cases:
                matches = Const(1) if patterns is None else value.test.matches(*patterns)
                yield from within(element, start, stop, at, condition & matches)
                condition = condition & ~matches
        else:  # `as_signed` or `as_unsigned`
            yield from within(value.operands[0], start, stop, at, condition)

    return within(target, 0, len(target), 0, ALWAYS)


ALWAYS = Const(1)


class Source(NamedTuple):
    block: Block
    driver: Driver
    domain: Any = None


@dataclass
class _Record:
    signal: Any
    sources: list[Source | None]
    """For each bit."""
    edges: set[int] = field(default_factory=set)
    """Where its assignments begin and end."""
    has_conditions: bool = False
    name: str = ""
    owner: Block | Memory | None = None
    has_fields: bool = True
    bits: Bits | None = None


class Signals:
    """First told what drives every signal, it then gives their bits."""

    def __init__(self) -> None:
        self._records: dict[int, _Record] = {}

    def drive(self, piece: Piece, source: Source, *, in_branch: bool = False) -> None:
        record, start, stop = self._record(piece.signal), piece.start, piece.stop
        if set(record.sources[start:stop]) - {None, source}:
            file, line = piece.signal.src_loc
            raise DriverConflict(f"{piece.signal.name}, of {file}:{line}, has several drivers")
        record.sources[start:stop] = [source] * (stop - start)
        record.edges |= {start, stop}
        record.has_conditions |= in_branch or piece.condition is not ALWAYS

    def claim(self, signal: Any, owner: Block | Memory, name: str, *, whole: bool = False) -> None:
        """Make `signal` a member of an interface. A `whole` one is not cut into its fields."""
        record = self._record(signal)
        if record.owner is None:
            record.owner, record.name, record.has_fields = owner, name, not whole

    def bits(self, signal: Any) -> Bits:
        record = self._record(signal)
        if record.bits is None:
            record.name = record.name or self._source_name(signal)
            record.bits = tuple(bit for bits in _cut(record) for bit in bits)
        return record.bits

    def _source_name(self, signal: Any) -> str:
        """Amaranth writes `$signal` or the like where it saw no variable, as in `a, b = ...`."""
        if signal.name.startswith(AFTER_ITS_INPUT) or not re.match(r"\$|$", signal.name):
            return signal.name
        count = 0  # of those made on the same line just before it: signals are numbered in order
        while earlier := self._records.get(signal.duid - count - 1):
            if earlier.signal.src_loc != signal.src_loc:
                break
            count += 1
        if "__" in signal.name:  # a member of an interface, of which there are several
            count = 0
        variable = variable_of_new(signal.src_loc, "Signal", count) or "value"
        return variable + re.sub(r"^\$[a-z]*", "", signal.name)

    def _record(self, signal: Any) -> _Record:
        if signal.duid not in self._records:
            self._records[signal.duid] = _Record(signal, [None] * len(signal))
        return self._records[signal.duid]


def _cut(record: _Record) -> Iterator[Bits]:
    signal, sources, edges = record.signal, record.sources, record.edges
    drivers = {source for source in sources if source}
    if {source.driver for source in drivers} != {Driver.LOGIC} or len(drivers) > 1:
        edges = {n for n in range(1, len(sources)) if sources[n] != sources[n - 1]}
    elif not record.has_conditions:
        edges = set()
    # Logic with conditions is cut at every edge, so that no `always` block reads what it assigns.
    stem = record.name
    fields = list(_fields(signal._format, "")) if record.has_fields else []
    if len(fields) > 1 and sum(width for _, width, _ in fields) == len(signal):
        stem = stem.removesuffix("__payload")
    else:
        fields = [("", len(signal), signal.shape().signed)]
    low = 0
    for suffix, width, signed in fields:
        high = low + width
        for start, stop in pairwise(sorted({low, high} | {n for n in edges if low < n < high})):
            source, is_whole = next(filter(None, sources[start:stop]), None), stop - start == width
            init = signal.init >> start & (1 << stop - start) - 1
            if source is None:
                yield constant(init, stop - start)
                continue
            name = stem + suffix + ("" if is_whole else f"_bit{start - low}")
            net = Net(name, stop - start, signed and is_whole, source.block, source.driver, init)
            net.attrs, net.owner = dict(signal.attrs), record.owner
            net.state_name = signal.decoder if signal.name.endswith("_state") else None
            source.block.nets.append(net)
            yield net.bits
        low = high


def _fields(layout: Any, name: str) -> Iterator[tuple[str, int, bool]]:
    """The name, width and sign of each field. A signal keeps its layout only as its format."""
    if isinstance(layout, ast.Format.Struct):
        for key, member in layout._fields.items():
            yield from _fields(member, f"{name}_{key}")
    elif isinstance(layout, ast.Format.Array):
        for index, member in enumerate(layout._fields):
            yield from _fields(member, f"{name}_{index}")
    elif isinstance(layout, ast.Format.Enum):
        yield name, len(layout._value), False
    else:
        for chunk in layout._chunks:
            if not isinstance(chunk, str):
                yield name, len(chunk[0]), chunk[0].shape().signed

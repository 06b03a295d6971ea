"""Inferred memories that steps fill and replay."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Array, Cat, Const, Elaboratable, Module, Mux, Shape, Signal, Value, signed
from amaranth.hdl import ShapeLike
from amaranth.lib.memory import Memory
from amaranth.utils import ceil_log2, exact_log2
from numpy.typing import ArrayLike, NDArray

from ofdmsync_golden.config.parts.schedule import axes
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.status import STATUS, Status
from ofdmsync_hdl.naming import named, source_name
from ofdmsync_hdl.parts.flow import Burst
from ofdmsync_hdl.parts.normaliser import scale
from ofdmsync_hdl.parts.ram import NO_RW_CHECK
from ofdmsync_hdl.parts.reductions import headroom
from ofdmsync_hdl.parts.shared import Inputs
from ofdmsync_hdl.parts.stages import FreeRunning, Pair, part_by_part, parts_of
from ofdmsync_hdl.parts.timed import Aligned, Timed, combine

# From this size, a buffer made of 4-input LUTs takes about 100 of them: ask for a block RAM.
_BLOCK_DEPTH, _BLOCK_BITS = 64, 640


def ram_attributes(depth: int, width: int) -> dict[str, Any]:
    is_large = depth >= _BLOCK_DEPTH and depth * width >= _BLOCK_BITS
    return NO_RW_CHECK | ({"syn_ramstyle": "block_ram"} if is_large else {})


def _padded(codes: ArrayLike, widths: Sequence[int]) -> NDArray[Any]:
    sizes = zip(widths, np.shape(codes), strict=True)
    return np.pad(np.asarray(codes), [(0, (1 << bits) - length) for bits, length in sizes])


def _address(indices: Sequence[Any], widths: Sequence[int]) -> Value:
    """The indices side by side, the last in the low bits."""
    fields = zip(indices, widths, strict=True)
    widened = [(Value.cast(index) | Const(0, bits))[:bits] for index, bits in fields]
    return Cat(*reversed(widened), Const(0, 1))


class FrameBuffer(Elaboratable):
    """A RAM of real or complex words, with one index for each axis of `size`.

    An index counts modulo the next power of two of its axis. A step may write once; each read in
    one step takes a port of its own, which costs a copy of the memory. A step may rewrite in place
    what it has read, but reads what it has written only in later steps. Reset does not clear it.
    """

    stages = READ_STAGES

    def __init__(
        self, size: int | tuple[int, ...], shape: ShapeLike, *, is_complex: bool = False
    ) -> None:
        self._shape, self._is_complex = Shape.cast(shape), is_complex
        self._index_bits = [ceil_log2(length) for length in axes(size)]
        self._address_bits = max(sum(self._index_bits), 1)
        self._init: list[int] = []
        self._writes = Inputs(
            Signal(self._address_bits, name="write_address"), self._word(self._shape, "write_word")
        )
        self._reads: list[tuple[Inputs, Any]] = []
        self._read_shape = self._shape

    def preload(self, codes: ArrayLike) -> None:
        """Set the contents of a buffer that no step writes: integers, or complex whole numbers."""
        codes = _padded(codes, self._index_bits).ravel()
        width = self._shape.width
        low = -(1 << (width - 1)) if self._shape.signed else 0
        parts = np.array([codes.real, codes.imag])
        assert np.all((parts == np.rint(parts)) & (low <= parts) & (parts < low + 2**width)), (
            f"the contents are not codes of {self._shape}"
        )
        words = (parts.astype(np.int64) & ((1 << width) - 1)).T.tolist()
        self._init = [i | q << width for i, q in words]

    def read(self, *indices: Any, along: Timed | None = None) -> Timed:
        """The word at `indices`. With `along`, the read is put off to arrive with that value."""
        earliest = 0 if along is None else along.stage - self.stages
        aligned = Aligned(*indices, earliest=earliest)
        if all(port.used_by(aligned) for port, _ in self._reads):
            address = Signal(self._address_bits, name="read_address")
            self._reads.append((Inputs(address), self._word(self._read_shape, "read_word")))
        port, word = next(read for read in self._reads if not read[0].used_by(aligned))
        port.offer(aligned, [_address(aligned.values, self._index_bits)])
        return aligned.result(word, self.stages)

    def write(self, indices: Any, value: Any) -> None:
        """Store `value` wherever it counts, at one index or a tuple of them. It must fit."""
        aligned = Aligned(value, *(indices if isinstance(indices, tuple) else (indices,)))
        word, *position = aligned.values
        if isinstance(word, int) and self._is_complex:
            word = Pair(Value.cast(word), Value.cast(0))
        self._writes.offer(aligned, [_address(position, self._index_bits), word])

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pipe = FreeRunning(m)
        address, word = self._writes.signals
        packed = Cat(parts_of(word))
        depth = 1 << self._address_bits
        attrs = ram_attributes(depth, len(packed)) if self._writes.used else NO_RW_CHECK
        memory = Memory(shape=len(packed), depth=depth, init=self._init, attrs=attrs)
        m.submodules.memory = memory
        if self._writes.used:
            self._writes.connect(m)
            sink = memory.write_port()
            m.d.comb += [sink.addr.eq(pipe.register(address)), sink.data.eq(pipe.register(packed))]
            m.d.sync += sink.en.eq(self._writes.valid)
        for inputs, word in self._reads:
            inputs.connect(m)
            port, stored = memory.read_port(), self._word(self._shape, "stored")
            m.d.comb += port.addr.eq(pipe.register(inputs.signals[0]))
            m.d.comb += Cat(parts_of(stored)).eq(pipe.register(port.data))
            output = part_by_part(lambda part: self._on_read(pipe, part), stored)
            m.d.comb += Cat(parts_of(word)).eq(Cat(parts_of(output)))
        return m

    def _on_read(self, pipe: FreeRunning, part: Value) -> Value:
        return part

    def _word(self, shape: Shape, name: str) -> Any:
        return Pair.signals(shape, name) if self._is_complex else Signal(shape, name=name)


class Table(FrameBuffer):
    """A ROM, with one index for each axis of `codes`; complex if their type is."""

    def __init__(self, codes: ArrayLike, shape: ShapeLike) -> None:
        super().__init__(np.shape(codes), shape, is_complex=np.iscomplexobj(codes))
        self.preload(codes)


def read_table(codes: NDArray[Any], *indices: Timed) -> Timed:
    """`codes[indices]`, from a new `Table` of unsigned words that are just wide enough."""
    table = Table(codes.astype(int), max(int(codes.max()).bit_length(), 1))
    indices[0].flow.m.submodules += named(table, source_name())
    return table.read(*indices)


class PagedTable(Elaboratable):
    """A `Table` of so many block RAMs that choosing among them takes a stage of its own.

    Its first axis is not padded to a power of two, so put the most wasteful one there.
    """

    stages = READ_STAGES + 1

    def __init__(self, codes: ArrayLike, shape: ShapeLike, page_words: int = 2048) -> None:
        self._index_bits = [ceil_log2(length) for length in np.shape(codes)]
        self._page_bits = exact_log2(page_words)
        words = _padded(codes, self._index_bits)[: np.shape(codes)[0]].ravel()
        starts = range(0, len(words), page_words)
        self._pages = [Table(words[start : start + page_words], shape) for start in starts]

    def read(self, *indices: Any) -> Timed:
        address = combine(lambda *values: _address(values, self._index_bits), *indices)
        page = address[self._page_bits :]
        words = (table.read(address) for table in self._pages)
        return page.map(lambda number, *parts: Value.cast(Array(parts)[number]), *words).register()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules += self._pages
        return m


class BurstBuffer(FrameBuffer):
    """Stores a burst's complex samples, and replays them scaled up to fill words of `bits`.

    After the take, `shift` is the block's exponent, as a left shift, and `status` is OK, SHORT,
    LONG or SILENT (no code but 0 and -1). `usable` says that it is OK or LONG.
    """

    stages = READ_STAGES + 1

    def __init__(self, burst: Burst, bits: int, prefix: str = "") -> None:
        samples = burst.pair(prefix)
        super().__init__(burst.shape, signed(len(samples)), is_complex=True)
        self._read_shape = signed(bits)
        self.write(burst.indices, samples)
        self.shift = headroom(samples).keep()
        silent = burst.complete & (self.shift == len(samples) - 1)
        self.status, self.usable = Signal(STATUS.bits), burst.complete & ~silent
        burst.m.d.comb += self.status.eq(Mux(silent, Status.SILENT, burst.status))

    def _on_read(self, pipe: FreeRunning, part: Value) -> Value:
        return scale(pipe, part, self.shift, self._read_shape.width)

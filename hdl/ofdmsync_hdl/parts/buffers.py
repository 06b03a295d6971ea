"""Inferred memories that steps fill and replay."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Elaboratable, Module, Mux, Shape, Signal, Value, signed
from amaranth.hdl import ShapeLike
from amaranth.lib.memory import Memory
from amaranth.utils import ceil_log2
from numpy.typing import ArrayLike

from ofdmsync_golden.config.parts.schedule import axes
from ofdmsync_golden.config.parts.stages import READ_STAGES
from ofdmsync_golden.config.status import STATUS, Status
from ofdmsync_hdl.parts.flow import Burst
from ofdmsync_hdl.parts.normaliser import scale
from ofdmsync_hdl.parts.reductions import headroom
from ofdmsync_hdl.parts.shared import Inputs
from ofdmsync_hdl.parts.stages import FreeRunning, Pair
from ofdmsync_hdl.parts.timed import Aligned, Timed, part_by_part, parts_of

# From this size, a buffer made of 4-input LUTs takes about 200 of them: ask for a block RAM.
_BLOCK_DEPTH, _BLOCK_BITS = 64, 1024


class FrameBuffer(Elaboratable):
    """Real or complex words, by one index for each axis of `size`.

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
        self._writes = Inputs(Signal(self._address_bits, name="address"), self._word(self._shape))
        self._reads: list[tuple[Inputs, Any]] = []
        self._read_shape = self._shape

    def preload(self, codes: ArrayLike) -> None:
        """Set the contents at power-up: integers, or complex numbers with whole parts."""
        codes = np.asarray(codes)
        sizes = zip(self._index_bits, codes.shape, strict=True)
        codes = np.pad(codes, [(0, (1 << bits) - length) for bits, length in sizes]).ravel()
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
            address = Signal(self._address_bits, name="address")
            self._reads.append((Inputs(address), self._word(self._read_shape)))
        port, word = next(read for read in self._reads if not read[0].used_by(aligned))
        port.offer(aligned, [self._address(aligned.values)])
        return aligned.result(word, self.stages)

    def write(self, indices: Any, value: Any) -> None:
        """Store `value` wherever it counts, at one index or a tuple of them. It must fit."""
        aligned = Aligned(value, *(indices if isinstance(indices, tuple) else (indices,)))
        word, *position = aligned.values
        if isinstance(word, int):
            word = Pair(word, 0) if self._is_complex else word
        self._writes.offer(aligned, [self._address(position), word])

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pipe = FreeRunning(m)
        address, word = self._writes.signals
        packed = Cat(parts_of(word))
        # No word that counts is read while it is written, so synthesis need not guard against it.
        attrs: dict[str, int | str] = {"no_rw_check": 1}
        depth = 1 << self._address_bits
        if self._writes.used and depth >= _BLOCK_DEPTH and depth * len(packed) >= _BLOCK_BITS:
            attrs["syn_ramstyle"] = "block_ram"
        memory = Memory(shape=len(packed), depth=depth, init=self._init, attrs=attrs)
        m.submodules.memory = memory
        if self._writes.used:
            self._writes.connect(m)
            port = memory.write_port()
            m.d.comb += [port.addr.eq(pipe.register(address)), port.data.eq(pipe.register(packed))]
            m.d.sync += port.en.eq(self._writes.valid)
        for inputs, word in self._reads:
            inputs.connect(m)
            port, stored = memory.read_port(), self._word(self._shape)
            m.d.comb += port.addr.eq(pipe.register(inputs.signals[0]))
            m.d.comb += Cat(parts_of(stored)).eq(pipe.register(port.data))
            delivered = part_by_part(lambda part: self._deliver(pipe, part), stored)
            m.d.comb += Cat(parts_of(word)).eq(Cat(parts_of(delivered)))
        return m

    def _deliver(self, pipe: FreeRunning, part: Value) -> Value:
        return part

    def _word(self, shape: Shape) -> Any:
        return Pair.signals(shape) if self._is_complex else Signal(shape, name="word")

    def _address(self, indices: list[Any]) -> Value:
        fields = zip(indices, self._index_bits, strict=True)
        widened = [(Value.cast(index) | Const(0, bits))[:bits] for index, bits in fields]
        return Cat(*reversed(widened), Const(0, 1))


class Table(FrameBuffer):
    """Constants, with one index for each axis of `codes`; complex if their type is."""

    def __init__(self, codes: ArrayLike, shape: ShapeLike) -> None:
        super().__init__(np.shape(codes), shape, is_complex=np.iscomplexobj(codes))
        self.preload(codes)


class BurstBuffer(FrameBuffer):
    """Stores a burst's complex samples, and replays them scaled up to fill words of `bits`.

    After the take, `shift` is the scaling and `status` is OK, SHORT, LONG or SILENT (no code but 0
    and -1). `usable` says that it is OK or LONG.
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

    def _deliver(self, pipe: FreeRunning, part: Value) -> Value:
        return scale(pipe, part, self.shift, self._read_shape.width)
